#include "primes.h"

int count_primes(void)
{
    static char is_composite[LIMIT];
    int count = 0;
    for (int number = 2; number < LIMIT; number++) {
        count += !is_composite[number];
        for (int multiple = 2 * number; multiple < LIMIT; multiple += number) {
            is_composite[multiple] = 1;
        }
    }
    return count;
}

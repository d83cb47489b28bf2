#include "primes.h"

int main(void)
{
    report(count_primes());
    return 0;
}

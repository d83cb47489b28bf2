#include <stdio.h>

#include "primes.h"

void report(int count)
{
    printf("%d primes below %d\n", count, LIMIT);
}

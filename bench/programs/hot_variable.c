// Stores to one variable as often as its argument says.
#include <stdio.h>
#include <stdlib.h>

volatile long hot;

int main(int count, char **arguments)
{
    for (long i = 0, stores = atol(arguments[count - 1]); i < stores; i++)
    {
        hot = i;
    }
    printf("%ld\n", hot);
    return 0;
}

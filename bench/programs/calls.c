// Calls a short routine as often as its argument says, and prints the result.
#include <stdio.h>
#include <stdlib.h>

__attribute__((noipa)) unsigned long brief(unsigned long value) {
    return value * 31 + 7;
}

int main(int count, char **arguments) {
    unsigned long value = 0;
    for (long left = count > 1 ? atol(arguments[1]) : 0; left > 0; left--) {
        value = brief(value);
    }
    printf("%lu\n", value);
}

// An ordinary libc program, which the tests link in several ways.
#include <stdio.h>
#include <stdlib.h>

static int compare(const void *left, const void *right)
{
    return *(const int *)left - *(const int *)right;
}

int main(void)
{
    enum { LENGTH = 20 };
    static int numbers[LENGTH] __attribute__((aligned(4096)));
    for (int i = 0; i < LENGTH; i++) {
        numbers[i] = i * 7919 % 251;
    }
    qsort(numbers, LENGTH, sizeof *numbers, compare);
    printf("%d %d\n", numbers[0], numbers[LENGTH - 1]);
    return 0;
}

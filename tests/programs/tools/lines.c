// Lines that run never, once and often, with a statement to a line so that their counts are beyond dispute.
#include <stdio.h>

static int never(int n)
{
    return n * 3;
}

static int steps(int n)
{
    int count = 0;
    while (n != 1) {
        if (n % 2 == 0) {
            n /= 2;
        } else {
            n = 3 * n + 1;
        }
        count++;
    }
    return count;
}

int main(int argc, char **argv)
{
    int total = 0;
    for (int i = 1; i <= 30; i++) {
        total += steps(i);
    }
    if (argc > 1) {
        total = never(total);
        puts(argv[1]);
    }
    printf("%d\n", total);
    return 0;
}

// checksum IN OUT: writes one byte to which every byte of IN has contributed, three times.
#include <stdio.h>

int main(int argc, char **argv)
{
    FILE *in = argc == 3 ? fopen(argv[1], "r") : NULL;
    FILE *out = in ? fopen(argv[2], "w") : NULL;
    if (!out) {
        return 1;
    }

    unsigned char sum = 0;
    for (int c; (c = getc(in)) != EOF;) {
        sum += (unsigned char)c;
    }

    return fprintf(out, "%c%c%c", sum, sum, sum) < 0;
}

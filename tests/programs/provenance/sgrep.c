// sgrep WORD FILE...: prints the lines that hold a word in lower case, whatever their own case.
#include <ctype.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv)
{
    for (int i = 2; i < argc; i++) {
        FILE *in = fopen(argv[i], "r");
        if (!in) {
            return 1;
        }

        for (char line[256], lower[256]; fgets(line, sizeof line, in);) {
            for (size_t at = 0; (lower[at] = (char)tolower((unsigned char)line[at])); at++) {
            }

            if (strstr(lower, argv[1])) {
                fputs(line, stdout);
            }
        }

        fclose(in);
    }
}

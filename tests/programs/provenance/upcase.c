// upcase FILE...: writes each file in capitals to FILE.up, a character at a time.
#include <stdio.h>

int main(int argc, char **argv)
{
    for (int i = 1; i < argc; i++) {
        char name[4096];
        snprintf(name, sizeof name, "%s.up", argv[i]);
        FILE *in = fopen(argv[i], "r");
        FILE *out = in ? fopen(name, "w") : NULL;
        if (!out) {
            return 1;
        }

        for (int c; (c = getc(in)) != EOF;) {
            putc(c + (c >= 'a' && c <= 'z' ? 'A' - 'a' : 0), out);
        }

        fclose(in);
        fclose(out);
    }
}

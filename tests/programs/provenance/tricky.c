// tricky IN OUT: reads a line of IN, and writes to OUT a line that has nothing to do with it.
#include <stdio.h>

int main(int argc, char **argv)
{
    FILE *in = argc == 3 ? fopen(argv[1], "r") : NULL;
    FILE *out = in ? fopen(argv[2], "w") : NULL;
    char line[128];
    if (!out || !fgets(line, sizeof line, in)) {
        return 1;
    }

    // The same buffer, so that stale marks would show.
    snprintf(line, sizeof line, "https://example.org/%s\n", "unrelated");
    fputs(line, out);
    return fclose(in) || fclose(out);
}

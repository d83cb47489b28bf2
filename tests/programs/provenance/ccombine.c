// ccombine A B OUT: makes each byte of OUT from neither, one or both of the bytes of A and B at its offset.
// An optimizer may put a byte that it has compared in place of the equal constant.
// build: -O0
#include <fcntl.h>
#include <unistd.h>

static char combine(char a, char b)
{
    if (a == '\n' || b == '\n') {
        return '\n';
    }

    if (a == ' ' || b == ' ') {
        return ' ';
    }

    if (a < 'a' || a > 'z' || b < 'a' || b > 'z') {
        return '~';
    }

    return a > b ? (char)('a' + (a - b)) : b;
}

int main(int argc, char **argv)
{
    if (argc != 4) {
        return 1;
    }

    int first = open(argv[1], O_RDONLY), second = open(argv[2], O_RDONLY), out = creat(argv[3], 0644);
    for (char a, b; read(first, &a, 1) == 1 && read(second, &b, 1) == 1;) {
        char combined = combine(a, b);
        if (write(out, &combined, 1) != 1) {
            return 1;
        }
    }

    return close(first) || close(second) || close(out);
}

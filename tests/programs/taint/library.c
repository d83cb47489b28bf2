// The C library's routines keep every byte's offset, whatever the size, the alignment and the overlap.
// build: -fno-builtin
#include "taint.h"
#include <wchar.h>

enum { MARGIN = 80, LARGEST = 3 << 20, FIRST = 1000 };

static char source[LARGEST + 2 * MARGIN], target[LARGEST + 2 * MARGIN];

static void *copy_string(void *to, const void *from, size_t size)
{
    return size % 2 ? strcpy(to, from) : stpcpy(to, from);
}

static void *copy_bounded(void *to, const void *from, size_t size)
{
    return strncpy(to, from, size);
}

static void *append(void *to, const void *from, size_t size)
{
    (void)size;
    *(char *)to = 0;
    return strcat(to, from);
}

// The bytes around the copy keep their own tags.
static void check_copy(void *(*copy)(void *, const void *, size_t), size_t size, int skew)
{
    char *from = source + skew * 7 % 64, *to = target + skew % 64;
    memset(from, 'x', size);
    from[size - 1] = 0;
    mark(from, size + MARGIN / 8, FIRST);
    mark(target, to - target + size + MARGIN / 8, 0);
    copy(to, from, size);
    EXPECT_COPY(to, size - (copy != memcpy && copy != mempcpy), FIRST);
    EXPECT_COPY(target, to - target, 0);
    EXPECT_COPY(to + size, MARGIN / 8, to - target + size);
}

static void check_overlap(size_t size, int distance)
{
    char *from = target + MARGIN;
    mark(from, size, FIRST);
    memmove(from + distance, from, size);
    EXPECT_COPY(from + distance, size, FIRST);
}

static void check_fill(size_t size, int skew)
{
    static volatile char filler = 'f';
    char *to = target + skew % 64;
    mark(to, size + 1, 0);
    memset(to, 0, size);
    EXPECT_CLEAN(to, size);
    mark(&filler, 1, FIRST);
    memset(to, filler, size);
    EXPECT_UNION(to, size < 300 ? size : 300, FIRST, 1);
    EXPECT_UNION(to + size - 1, 1, FIRST, 1);
    EXPECT_COPY(to + size, 1, size);
}

static void check_size(size_t size, int skew)
{
    check_copy(memcpy, size, skew);
    check_copy(mempcpy, size, skew + 1);
    check_copy(copy_string, size, skew + 2);
    check_copy(copy_bounded, size, skew + 3);
    check_copy(append, size, skew + 4);
    check_overlap(size, 1 + skew % 70);
    check_overlap(size, -1 - skew % 70);
    check_fill(size, skew);
}

int main(int argc, char **argv)
{
    size_t largest = argc > 1 ? strtoul(argv[1], NULL, 0) : LARGEST;
    int skew = 0;
    for (size_t size = 1; size <= largest; size += size < 300 ? 1 : size / 2 + 1) {
        check_size(size, skew += 5);
    }

    strcpy(source, "some text");
    mark(source, 9, FIRST);
    EXPECT_COPY(strdup(source), 9, FIRST);
    snprintf(target, 100, "[%s]", source);
    EXPECT_CLEAN(target, 1);
    EXPECT_COPY(target + 1, 9, FIRST);
    EXPECT_CLEAN(target + 10, 2);
    wmemcpy((wchar_t *)target, (wchar_t *)source, 2);
    EXPECT_COPY(target, 8, FIRST);

    char *grown = malloc(1 << 20);
    mark(grown, 5000, FIRST);
    grown = realloc(grown, 64 << 20);
    EXPECT_COPY(grown, 5000, FIRST);
    free(grown);
    return pass();
}

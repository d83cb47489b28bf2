// For programs that move bytes of the file "in" to the file "out", in the way that their argument names.
// The first SPAN bytes of each of the three pages of "in" all differ, so a byte of "out" tells where it came from.
// Bytes from nowhere are 0 or FILLER.
#pragma once

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PAGE = 4096, SPAN = 80, FILLER = 0xFF, MAX_WAYS = 64 };

static int in, out;
static unsigned char data[SPAN], buffer[4 * SPAN];
static struct { const char *name; void (*run)(void); } ways[MAX_WAYS];
static int way_count;

#define WAY(way) \
    static void way(void); \
    __attribute__((constructor)) static void add_##way(void) \
    { \
        ways[way_count].name = #way; \
        ways[way_count++].run = way; \
    } \
    static void way(void)

#define MUST(call) must((long)(call), __LINE__)

// Runs a statement in a child, which the parent does not wait for.
#define IN_CHILD(statement) \
    if (MUST(fork()) == 0) { \
        statement; \
        _exit(0); \
    }

static inline long must(long result, int line)
{
    if (result == -1) {
        fprintf(stderr, "line %d: %m\n", line);
        exit(1);
    }

    return result;
}

static inline void put(int file, int first, int count) { MUST(write(file, data + first, count)); }

static inline int create(const char *name) { return MUST(open(name, O_RDWR | O_CREAT | O_TRUNC, 0644)); }

// Copies to "out" all that is left of a file or stream, in reads of an awkward size.
static inline void drain(int file)
{
    for (long count; (count = MUST(read(file, buffer, 7))) > 0;) {
        MUST(write(out, buffer, count));
    }
}

static inline void await_children(void)
{
    for (int status; wait(&status) > 0;) {
        MUST(status == 0 ? 0 : -1);
    }
}

int main(int argc, char **argv)
{
    in = MUST(open("in", O_RDONLY));
    out = create("out");
    MUST(pread(in, data, SPAN, 0));
    for (int i = 0; argc == 2 && i < way_count; i++) {
        if (strcmp(argv[1], ways[i].name) == 0) {
            ways[i].run();
            await_children();
            return 0;
        }
    }

    return 2;
}

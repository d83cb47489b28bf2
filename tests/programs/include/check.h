// What every self-checking program needs. The checks are safe in signal handlers, threads and forked children.
#pragma once

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define PAGE 4096L
#define MIB (1L << 20)
#define GIB (1L << 30)
#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))

// Assembly at file scope. C reaches its labels through extern declarations.
#define ASSEMBLY(text) __asm__(".pushsection .text\n" text "\n.popsection")

#define CHECK(condition) ((condition) ? (void)0 : fail(__FILE__, __LINE__, #condition))

#define CHECK_EQUAL(actual, expected)                                                                                  \
    check_equal(__FILE__, __LINE__, #actual " == " #expected, (long)(actual), (long)(expected))

// The call must return -1 and set errno to the given error.
#define CHECK_FAILS(call, error)                                                                                       \
    do {                                                                                                               \
        check_equal(__FILE__, __LINE__, #call " == -1", (long)(call), -1);                                             \
        check_equal(__FILE__, __LINE__, "errno == " #error, errno, error);                                             \
    } while (0)

#define REQUIRE_CPU(feature) (__builtin_cpu_supports(feature) ? (void)0 : skip("the CPU lacks " feature))

__attribute__((noreturn)) static inline void fail(const char *file, int line, const char *condition) {
    dprintf(STDERR_FILENO, "%s:%d: failed: %s (errno %d)\n", file, line, condition, errno);
    _exit(1);
}

static inline void check_equal(const char *file, int line, const char *condition, long actual, long expected) {
    if (actual != expected) {
        dprintf(STDERR_FILENO, "%s:%d: failed: %s (got %#lx, expected %#lx)\n", file, line, condition, actual,
                expected);
        _exit(1);
    }
}

// Only for a missing CPU feature.
__attribute__((noreturn)) static inline void skip(const char *reason) {
    enum { SKIPPED = 77 };
    puts(reason);
    exit(SKIPPED);
}

static inline int pass(void) {
    puts("PASS");
    return 0;
}

// Buffered lines would be repeated by a forked child and lost at an exec.
__attribute__((constructor)) static void flush_every_line(void) {
    static char buffer[BUFSIZ];
    setvbuf(stdout, buffer, _IOLBF, sizeof buffer);
}

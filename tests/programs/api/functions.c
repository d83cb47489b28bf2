// Calls of several shapes. Prints their results: "36 11 6 7 5".
// build: -no-pie -fno-builtin
#include "labelled.h"
#include <setjmp.h>

static jmp_buf way_out;

KEPT long sum(long a, long b, long c, long d, long e, long f, long g, long h) {
    return a + b + c + d + e + f + g + h;
}

KEPT long leaf(long value) {
    return value + 1;
}

long tail(long value);
ASSEMBLY(".type tail, @function\n"
         "tail: add %rdi, %rdi\n"
         "jmp leaf\n"
         ".size tail, . - tail");

KEPT long recurse(long depth) {
    volatile long below = depth == 0 ? 0 : recurse(depth - 1);
    return depth + below;
}

KEPT void escape(long value) {
    longjmp(way_out, value);
}

KEPT long shelter(long value) {
    if (setjmp(way_out) == 0) {
        escape(value);
    }
    return value;
}

int main(void) {
    long total = sum(1, 2, 3, 4, 5, 6, 7, 8);
    long tailed = tail(5);
    long nested = recurse(3);
    long sheltered = shelter(7);

    // Both of these are ifuncs in the GNU C library.
    static char source[4321] = "hello", copy[sizeof source];
    step((long)source);
    memcpy(copy, source, sizeof source);
    printf("%ld %ld %ld %ld %zu\n", total, tailed, nested, sheltered, strlen(source));
}

// Functions that a program writes at run time. The bytes are copied from an assembled template.
#pragma once

#include "pages.h"

// Enough calls for an engine to treat the code as hot, which may change how it watches for writes.
enum { HOT_CALLS = 1000000 };

// The padding aligns the constant, so that a store to it is atomic.
extern const char function_template[];
extern const int constant_offset;
ASSEMBLY(R"(
    .balign 16
function_template:
    .nops 3
    mov $0, %eax
1:  ret
    .balign 16
constant_offset:
    .int 1b - 4 - function_template
)");

typedef struct {
    char bytes[16];
} function;

static inline volatile int *constant_of(void *code) {
    return (volatile int *)((char *)code + constant_offset);
}

static inline function function_returning(int value) {
    function result;
    memcpy(&result, function_template, sizeof result);
    memcpy(result.bytes + constant_offset, &value, sizeof value);
    return result;
}

static inline void write_function(void *destination, int value) {
    function new = function_returning(value);
    memcpy(destination, &new, sizeof new);
}

static inline int call(const void *code) {
    // The compiler does not know that a call reads the bytes that it runs.
    __asm__ volatile("" : : "r"(code) : "memory");
    return ((int (*)(void))code)();
}

// Sums the results instead of checking each, to keep the loop short.
static inline void make_hot(const void *code, int value) {
    long sum = 0;
    for (int i = 0; i < HOT_CALLS; i++)
        sum += call(code);
    CHECK_EQUAL(sum, (long)value * HOT_CALLS);
}

// Every rewrite must show in the next call: while the code is cold, once it is hot, and once it is hot again.
static inline void check_rewrites(void *code, void (*rewrite)(void *code, int value)) {
    int value = 0;
    for (int phase = 0; phase < 3; phase++) {
        if (phase > 0)
            make_hot(code, value);
        for (int i = 0; i < 3; i++) {
            rewrite(code, ++value);
            CHECK_EQUAL(call(code), value);
        }
    }
}

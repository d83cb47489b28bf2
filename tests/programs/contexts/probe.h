// A tool knows a probe by its first instruction, even in a stripped program, and reads its arguments.
#pragma once

#include "check.h"

#define APART __attribute__((noinline, noipa))

// Keeps the call before it from becoming a jump.
#define STAY() __asm__ volatile("")

#ifdef __cplusplus
extern "C"
#endif
    void
    probe_here(const char *label, const volatile void *address);

ASSEMBLY(".globl probe_here\n .type probe_here, @function\n"
         "probe_here: .cfi_startproc\n xchg %r15, %r15\n ret\n .cfi_endproc\n .size probe_here, . - probe_here");

#define PROBE_AT(label, address)                                                                                       \
    do {                                                                                                               \
        probe_here(label, address);                                                                                    \
        STAY();                                                                                                        \
    } while (0)

#define PROBE(label) PROBE_AT(label, 0)

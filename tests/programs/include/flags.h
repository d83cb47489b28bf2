// The bits of RFLAGS.
#pragma once

enum {
    CARRY_FLAG = 1 << 0,
    PARITY_FLAG = 1 << 2,
    ADJUST_FLAG = 1 << 4,
    ZERO_FLAG = 1 << 6,
    SIGN_FLAG = 1 << 7,
    TRAP_FLAG = 1 << 8,
    DIRECTION_FLAG = 1 << 10,
    OVERFLOW_FLAG = 1 << 11,
    ALIGNMENT_CHECK_FLAG = 1 << 18,
    IDENTIFICATION_FLAG = 1 << 21,
    ARITHMETIC_FLAGS = CARRY_FLAG | PARITY_FLAG | ADJUST_FLAG | ZERO_FLAG | SIGN_FLAG | OVERFLOW_FLAG,
};

// Counts down through every subset of the mask, and then gives the mask again.
static inline long next_subset(long subset, long mask) {
    return (subset - 1) & mask;
}

// What the C programs here share. Tools find their way by symbol, so functions must stay as they are written.
#pragma once

#include "check.h"

#define KEPT __attribute__((noipa))

// Does nothing, but tools see it called.
KEPT void step(long value) {
    (void)value;
}

static inline void take_steps(long first, long count) {
    for (long i = 0; i < count; i++) {
        step(first + i);
    }
}

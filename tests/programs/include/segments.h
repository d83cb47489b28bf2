// The fs and gs bases.
#pragma once

#include "check.h"
#include <asm/prctl.h>

static inline uintptr_t segment_base(int request) {
    uintptr_t base;
    CHECK(syscall(SYS_arch_prctl, request, &base) == 0);
    return base;
}

static inline uintptr_t fs_base(void) {
    return segment_base(ARCH_GET_FS);
}

static inline uintptr_t gs_base(void) {
    return segment_base(ARCH_GET_GS);
}

static inline void set_gs_base(const void *base) {
    CHECK(syscall(SYS_arch_prctl, ARCH_SET_GS, base) == 0);
}

static inline long load_through_gs(long offset) {
    long value;
    __asm__ volatile("mov %%gs:(%1), %0" : "=r"(value) : "r"(offset) : "memory");
    return value;
}

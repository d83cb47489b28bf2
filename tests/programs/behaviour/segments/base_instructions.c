// rdfsbase, wrfsbase and their gs twins agree with arch_prctl and with segment prefixes.
// build: -mfsgsbase
#include "segments.h"
#include <asm/hwcap2.h>
#include <immintrin.h>
#include <sys/auxv.h>

static long marker = 42;

int main(void) {
    if (!(getauxval(AT_HWCAP2) & HWCAP2_FSGSBASE))
        skip("the CPU or kernel lacks FSGSBASE");
    uintptr_t original = fs_base();
    CHECK_EQUAL(_readfsbase_u64(), original);
    CHECK_EQUAL(_readfsbase_u32(), (uint32_t)original);
    CHECK_EQUAL(_readgsbase_u64(), 0);

    _writegsbase_u64((uintptr_t)&marker);
    CHECK_EQUAL(load_through_gs(0), 42);
    CHECK_EQUAL(gs_base(), &marker);
    set_gs_base(&original);
    CHECK_EQUAL(_readgsbase_u64(), &original);
    _writegsbase_u32(0x80000000);
    CHECK_EQUAL(gs_base(), 0x80000000);

    // libc cannot run while fs is changed.
    long loaded;
    __asm__ volatile("wrfsbase %1; mov %%fs:0, %0; wrfsbase %2" : "=&r"(loaded) : "r"(&marker), "r"(original));
    CHECK_EQUAL(loaded, 42);
    return pass();
}

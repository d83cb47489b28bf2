// The signal frame holds both halves of a ymm register in XSAVE form, and a handler's edits to them take effect.
#include "handlers.h"
#include <cpuid.h>
#include <immintrin.h>

enum { XSAVE_LEAF = 0xd, YMM_COMPONENT = 2 };

static void edit(int, siginfo_t *, void *context) {
    fpregset_t frame = ((ucontext_t *)context)->uc_mcontext.fpregs;
    struct _fpx_sw_bytes description;
    memcpy(&description, (char *)(frame + 1) - sizeof description, sizeof description);
    CHECK_EQUAL(description.magic1, FP_XSTATE_MAGIC1);
    CHECK_EQUAL(*(uint32_t *)((char *)frame + description.xstate_size), FP_XSTATE_MAGIC2);
    printf("components %#lx in %u bytes\n", description.xstate_bv, description.xstate_size);

    unsigned size, offset, unused;
    __cpuid_count(XSAVE_LEAF, YMM_COMPONENT, size, offset, unused, unused);
    struct _libc_xmmreg *upper_halves = (struct _libc_xmmreg *)((char *)frame + offset);
    CHECK(frame->_xmm[3].element[0] == 1 && upper_halves[3].element[0] == 3);
    frame->_xmm[3].element[0] = 10;
    upper_halves[3].element[0] = 30;
}

__attribute__((target("avx"))) static void trap_with_vector(void) {
    register __m256i vector __asm__("ymm3") = {1, 2, 3, 4};
    __asm__ volatile("int3" : "+x"(vector));
    __m256i result = vector;
    CHECK(result[0] == 10 && result[1] == 2 && result[2] == 30 && result[3] == 4);
}

int main(void) {
    REQUIRE_CPU("avx");
    handle(SIGTRAP, edit, 0);
    trap_with_vector();
    return pass();
}

// An unmasked SSE exception is raised by the instruction itself, and an x87 one by the next x87 instruction.
// build: -lm
#include "faults.h"
#include <fenv.h>

extern char sse[], sse_divide[], x87[], x87_wait[];
ASSEMBLY(R"(
sse:
    movsd one(%rip), %xmm0
    xorpd %xmm1, %xmm1
sse_divide:
    divsd %xmm1, %xmm0
    ud2
x87:
    fld1
    fdivl zero(%rip)
    nop
x87_wait:
    fwait
    ud2
one:
    .double 1
zero:
    .double 0
)");

int main(void) {
    feenableexcept(FE_DIVBYZERO);
    run_until_fault(sse);
    CHECK_FAULT(SIGFPE, FPE_FLTDIV, sse_divide, SIMD_ERROR);
    CHECK_STATE(sse_divide);

    feenableexcept(FE_DIVBYZERO);
    run_until_fault(x87);
    CHECK_FAULT(SIGFPE, FPE_FLTDIV, x87_wait, X87_ERROR);
    CHECK_STATE(x87_wait);
    return pass();
}

// A misaligned movaps always faults. With the AC flag set so does a misaligned load, and nothing before it.
#include "faults.h"

extern char vector_load[], aligned_work[], misaligned_load[];
ASSEMBLY(R"(
vector_load:
    movaps 1(%rbx), %xmm0
aligned_work:
    mov (%rbx), %rax
    call callee
misaligned_load:
    mov 1(%rbx), %rax
    ud2
callee:
    ret
)");

int main(void) {
    state[REG_RBX] = (greg_t)map_private(PAGE, READ_WRITE);
    run_until_fault(vector_load);
    CHECK_FAULT(SIGSEGV, SI_KERNEL, NULL, GENERAL_PROTECTION);
    CHECK_STATE(vector_load);

    state[REG_EFL] |= ALIGNMENT_CHECK_FLAG;
    run_until_fault(aligned_work);
    state[REG_RAX] = 0;
    CHECK_FAULT(SIGBUS, BUS_ADRALN, NULL, ALIGNMENT_CHECK);
    CHECK_STATE(misaligned_load);
    return pass();
}

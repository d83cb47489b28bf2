// A fault shows the true flags and registers, even those that the next instructions would have overwritten unread.
#include "faults.h"

extern char block_start[], load[], arithmetic[];
ASSEMBLY(R"(
block_start:
    nop
load:
    mov (%rbx), %rax
arithmetic:
    add (%rbx), %rbp
    .irp register, rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11
    mov $0, %\register
    .endr
    cmp %eax, %eax
    ud2
)");

int main(void) {
    state[REG_RBX] = (greg_t)map_private(PAGE, PROT_NONE);
    const long mask = ARITHMETIC_FLAGS | DIRECTION_FLAG;
    long flags = mask;
    do {
        state[REG_EFL] = flags;
        run_until_fault(block_start);
        CHECK_STATE(load);
        run_until_fault(arithmetic);
        CHECK_STATE(arithmetic);
    } while ((flags = next_subset(flags, mask)) != mask);
    return pass();
}

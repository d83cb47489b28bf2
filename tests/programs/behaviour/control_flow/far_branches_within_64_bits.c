// iretq, which programs use to serialise, and a far return work when they stay in the same code segment.
#include "check.h"
#include "flags.h"

long by_interrupt_return(long flags), by_far_return(void);
ASSEMBLY(R"(
by_interrupt_return:
    mov %rsp, %rcx
    mov %ss, %eax
    push %rax
    push %rcx
    push %rdi
    mov %cs, %eax
    push %rax
    lea 1f(%rip), %rax
    push %rax
    iretq
    ud2
1:  pushf
    pop %rax
    ret
by_far_return:
    mov %cs, %eax
    push %rax
    lea 1f(%rip), %rax
    push %rax
    lretq
    ud2
1:  mov $42, %eax
    ret
)");

int main(void) {
    CHECK_EQUAL(by_interrupt_return(CARRY_FLAG | SIGN_FLAG) & ARITHMETIC_FLAGS, CARRY_FLAG | SIGN_FLAG);
    CHECK_EQUAL(by_far_return(), 42);
    return pass();
}

// Every combination of flags, with DF, AC and ID, survives from popf to pushf across each kind of branch.
#include "check.h"
#include "flags.h"

long carry_flags(long flags, long system_call);
ASSEMBLY(R"(
carry_flags:
    push %rdi
    popf
    call 4f
    lea 4f(%rip), %rax
    call *%rax
    lea 1f(%rip), %rax
    jmp *%rax
1:  mov %fs:0, %rax
    mov $3, %ecx
2:  loop 2b
    jrcxz 3f
    ud2
3:  mov %rsi, %rax
    syscall
    pushf
    pop %rax
    push $0
    popf
4:  ret
)");

int main(void) {
    const long mask = ARITHMETIC_FLAGS | DIRECTION_FLAG | ALIGNMENT_CHECK_FLAG | IDENTIFICATION_FLAG;
    long fixed = carry_flags(0, SYS_getpid), flags = mask;
    printf("flags that are always set: %#lx\n", fixed);
    do
        CHECK_EQUAL(carry_flags(flags, SYS_getpid), flags | fixed);
    while ((flags = next_subset(flags, mask)) != mask);
    return pass();
}

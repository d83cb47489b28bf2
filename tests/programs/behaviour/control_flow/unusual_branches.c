// Rarely used branch forms work: targets on the stack, ret n, 32-bit counts, prefixes, and overlapping instructions.
#include "check.h"

long call_through_stack(void), call_below_stack(void), release_arguments(void), count_in_ecx(void),
    loop_while_unequal(void), with_prefixes(void), into_an_instruction(void);
ASSEMBLY(R"(
answer:
    mov $42, %eax
    ret
call_through_stack:
    lea answer(%rip), %rax
    push %rax
    call *(%rsp)
    pop %rcx
    ret
call_below_stack:
    lea answer(%rip), %rax
    mov %rax, -8(%rsp)
    call *-8(%rsp)
    ret
release_arguments:
    sub $0x8000, %rsp
    call 1f
    jmp answer
1:  ret $0x8000
count_in_ecx:
    movabs $1 << 32, %rcx
    jecxz 1f
    ud2
1:  add $42, %rcx
    xor %eax, %eax
2:  inc %eax
    addr32 loop 2b
    ret
loop_while_unequal:
    mov $100, %ecx
1:  cmp $43, %ecx
    loopne 1b
    mov %rcx, %rax
    ret
with_prefixes:
    endbr64
    bnd call answer
    lea 1f(%rip), %rcx
    notrack jmp *%rcx
1:  rep ret
into_an_instruction:
    xor %eax, %eax
    lock
1:  incl -8(%rsp)
    inc %eax
    cmp $42, %eax
    jne 1b
    ret
)");

int main(void) {
    long (*cases[])(void) = {call_through_stack, call_below_stack, release_arguments,  count_in_ecx,
                             loop_while_unequal, with_prefixes,    into_an_instruction};
    for (int round = 0; round < 100; round++)
        for (int i = 0; i < COUNT_OF(cases); i++)
            CHECK_EQUAL(cases[i](), 42);
    return pass();
}

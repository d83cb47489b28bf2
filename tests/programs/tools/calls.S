// Ten rounds through every kind of edge. The numbers are how many instructions each routine executes: 134 in all.
// build: -nostdlib -static
#include "../counts/freestanding.h"

.macro routine name
    .type \name, @function
\name:
.endm

.macro end name
    .size \name, . - \name
.endm

routine _start                      // 1 + 4 * 10 + 3
    mov ebx, 10
1:  mov edi, ebx
    call outer
    dec ebx
    jnz 1b
    exit_successfully
end _start

routine outer                       // 4 * 10
    lea rax, [rip + leaf]
    call rax
    lea rax, [rip + tail]
    jmp rax
end outer

routine leaf                        // 3 * 10
    inc qword ptr [rip + cell]
    cmovz rax, rbx
    ret
end leaf

routine tail                        // 10, and it runs on into the next
    nop
end tail

routine last                        // 10
    ret
end last

routine unused
    ud2
end unused

    .bss
cell:
    .zero 8

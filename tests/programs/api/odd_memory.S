// Accesses whose address is not simply that of a written operand.
// build: -nostdlib -static
#include "../counts/freestanding.h"
#include <asm/prctl.h>

_start:
    lea rsp, [rip + stack + 64]
    mov eax, __NR_arch_prctl
    mov edi, ARCH_SET_GS
    lea rsi, [rip + table]
    syscall
    lea rbx, [rip + table]
    lea rbp, [rip + stack + 96]
    mov eax, 0x105
    mov ecx, 200
lookup:
    xlatb
far_bit:
    bt [rbx], rcx
segment:
    mov eax, gs:[8]
from_stack:
    push [rsp + 8]
to_stack:
    pop [rsp + 8]
leaving:
    leave
absolute:
    movabs al, [table + 3]
through:
    jmp [rip + target]
finish:
    exit_successfully

    .data
target:
    .quad finish
table:
    .zero 64
stack:
    .zero 128

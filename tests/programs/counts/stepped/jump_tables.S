// Indirect jumps and calls. The targets share their low 16 bits, so they collide in a lookup table.
// build: -nostdlib -static
#include "../freestanding.h"

_start:
    mov ebx, 300
again:
    mov eax, ebx
    and eax, 3
    call [functions + rax * 8]
    lea rdx, [rip + cases]
    movsxd rax, dword ptr [rdx + rax * 4]
    add rax, rdx
    notrack jmp rax
three:
    nop
two:
    nop
one:
    nop
zero:
    dec ebx
    jz finish
    jmp [rip + loop_start]
finish:
    exit_successfully

.irp length, 0, 1, 2, 3
    .balign 1 << 16
function\length:
    .rept \length
    nop
    .endr
    ret
.endr

    .data
loop_start:
    .quad again
functions:
    .quad function0, function1, function2, function3
cases:
    .long zero - cases, one - cases, two - cases, three - cases

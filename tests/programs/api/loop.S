// Goes round ten times, counting down in ebx.
// build: -nostdlib -static
#include "../counts/freestanding.h"

_start:
    mov ebx, 10
top:
    nop
store:
    mov [table + rbx * 4], ebx
    jmp bottom
bottom:
    dec ebx
    jnz top
finish:
    exit_successfully

    .data
table:
    .zero 64

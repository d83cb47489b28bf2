// Exits with 1 + 2 + 4 + 8, unless a tool changes what it does.
// build: -nostdlib -static
#include "../counts/freestanding.h"

_start:
    lea rbx, [rip + one]
    lea rsi, [rip + other]
    lea rdx, [rip + add_eight]
load:
    mov edi, [rbx]
add_two:
    add edi, [rip + two]
add_four:
    add edi, 4
add_eight:
    add edi, 8
    mov eax, __NR_exit_group
    syscall

    .data
one:
    .long 1
two:
    .long 2
other:
    .long 100

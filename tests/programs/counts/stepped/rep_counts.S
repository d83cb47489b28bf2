// Every string instruction and width, repeated 0, 1, 2 and 37 times, forwards and backwards.
// build: -nostdlib -static
#include "../freestanding.h"

_start:
    call repeat_all
    std
    call repeat_all
    cld
    exit_successfully

repeat_all:
.irp count, 0, 1, 2, 37
.irp operation, movs, stos, lods
.irp width, b, w, d, q
    lea rsi, [rip + source]
    lea rdi, [rip + destination]
    mov ecx, \count
    rep \operation\width
.endr
.endr
.endr
    // These have the prefix, but do not repeat whatever rcx holds.
    mov ecx, 9
    pause
    popcnt eax, ebx
    rep ret

    .bss
    .skip 512
source:
    .skip 1024
destination:
    .skip 512

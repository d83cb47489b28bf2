// Reads 16 KiB twice, then writes another 64 KiB twice, eight bytes at a time.
// build: -nostdlib -static
#include "../counts/freestanding.h"

#define SMALL (16 << 10)
#define LARGE (64 << 10)

_start:
.rept 2
    xor ecx, ecx
1:  mov rax, [small + rcx]
    add ecx, 8
    cmp ecx, SMALL
    jne 1b
.endr
.rept 2
    xor ecx, ecx
1:  mov [large + rcx], rax
    add ecx, 8
    cmp ecx, LARGE
    jne 1b
.endr
    exit_successfully

    .bss
    .balign 4096
small:
    .zero SMALL
large:
    .zero LARGE

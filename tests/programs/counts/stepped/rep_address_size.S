// With a 32-bit address size only ecx counts, whatever the upper half of rcx holds.
// build: -nostdlib -static
#include "../freestanding.h"

#define UPPER_HALF (0x1234 << 32)

_start:
.irp count, 0, 1, 19
    mov esi, offset source
    mov edi, offset destination
    movabs rcx, UPPER_HALF + \count
    addr32 rep movsb
    movabs rcx, UPPER_HALF + \count
    addr32 rep stosq
    mov edi, offset source
    mov al, 'f'
    movabs rcx, UPPER_HALF + \count
    addr32 repne scasb
.endr
    exit_successfully

    .data
source:
    .ascii "abcdefghijklmnopqrstuvwxyz"
    .bss
destination:
    .skip 256

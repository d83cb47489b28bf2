// Stores that change how many instructions follow: next, later in the block, and in a function.
// build: -nostdlib -static -Wl,--no-warn-rwx-segments
#include "../freestanding.h"

// Replaces the eight bytes at a place with one of the two patterns, by the parity of ebx.
.macro patch place
    mov eax, ebx
    and eax, 1
    mov rax, [patterns + rax * 8]
    mov [rip + \place], rax
.endm

    .section .patched, "awx", @progbits
_start:
    mov ebx, 30
again:
    patch next
next:
    .nops 8
    patch later
    inc edx
    inc edx
later:
    .nops 8
    call function
    patch function
    call function

    // A store beside the code, which changes none of it.
    inc dword ptr [rip + neighbour]

    // The same patch as a repeated store.
    lea rsi, [rip + patterns + 8]
    lea rdi, [rip + copied]
    mov ecx, 8
    rep movsb
copied:
    .nops 8
    patch copied
    dec ebx
    jnz again
    exit_successfully

function:
    .nops 8
    ret

neighbour:
    .long 0

    .section .rodata
patterns:
    .nops 8
    .rept 8
    nop
    .endr

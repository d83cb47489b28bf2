// Jumps into the middle of instructions that also run whole.
// build: -nostdlib -static
#include "../freestanding.h"

#define LOCK_PREFIX_LENGTH 1
#define MOVABS_OPCODE_LENGTH 2
#define EIGHT_NOPS 0x9090909090909090

_start:
    mov ebx, 40
again:
    test bl, 1
    jz locked + LOCK_PREFIX_LENGTH
locked:
    lock inc dword ptr [rip + counter]

    test bl, 2
    jz wide + MOVABS_OPCODE_LENGTH
wide:
    movabs rax, EIGHT_NOPS

    lea rax, [rip + also_wide + MOVABS_OPCODE_LENGTH + 3]
    test bl, 4
    jz also_wide
    jmp rax
also_wide:
    movabs rax, EIGHT_NOPS

    dec ebx
    jnz again
    exit_successfully

    .data
counter:
    .long 0

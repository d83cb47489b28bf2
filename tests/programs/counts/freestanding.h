// The start of every assembly program that runs without libc.
#include <asm/unistd.h>

    .intel_syntax noprefix
    .section .note.GNU-stack, "", @progbits
    .text
    .globl _start

.macro exit_successfully
    mov eax, __NR_exit_group
    xor edi, edi
    syscall
.endm

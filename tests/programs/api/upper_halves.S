// Exits with 1 if the upper halves of the vector registers count as in use after a system call, and otherwise with 0.
// build: -nostdlib -static
#include <sys/syscall.h>
#define STATE_IN_USE 1
#define AVX_STATE_BIT 2

    .intel_syntax noprefix
    .globl _start
_start:
    vzeroupper
    mov eax, SYS_getpid
    syscall
    mov ecx, STATE_IN_USE
    xgetbv
    xor edi, edi
    bt eax, AVX_STATE_BIT
    setc dil
    mov eax, SYS_exit
    syscall

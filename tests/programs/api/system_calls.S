// Writes a line, then exits with the error of a bad close: EBADF, which is 9.
// build: -nostdlib -static
#include "../counts/freestanding.h"

_start:
    mov eax, __NR_write
    mov edi, 1
    lea rsi, [rip + text]
    mov edx, 6
    mov r10d, 4
    mov r8d, 5
    mov r9d, 6
writing:
    syscall
    mov eax, __NR_close
    mov edi, 99
closing:
    syscall
    mov edi, eax
    neg edi
    mov eax, __NR_exit_group
leaving:
    syscall

    .data
text:
    .asciz "hello\n"

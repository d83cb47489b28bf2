// Numbers the registers from 1 in the order of their encoding, and exits with their sum plus the carry: 121.
// build: -nostdlib -static
#include "../counts/freestanding.h"

_start:
    lea rsp, [rip + stack + 64]
    .set number, 1
    .irp name, rax, rcx, rdx, rbx, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15
    mov \name, number
    .set number, number + 1
    .endr
    stc
loaded:
    nop
summing:
    .irp name, rax, rcx, rdx, rbx, rbp, rsi, r8, r9, r10, r11, r12, r13, r14, r15
    adc rdi, \name
    .endr
leaving:
    mov eax, __NR_exit_group
    syscall

    .data
stack:
    .zero 128

// A program starts with cleared registers and flags, default floating-point controls and an aligned stack.
// build: -static -nostdlib
#include <sys/syscall.h>

#define INITIAL_FLAGS 0x202
#define INITIAL_MXCSR 0x1f80
#define INITIAL_X87_CONTROL 0x37f
#define STDOUT 1

    .globl _start
_start:
    pushf
    .irp register, rbx, rcx, rdx, rsi, rdi, rbp, r8, r9, r10, r11, r12, r13, r14, r15
    or %\register, %rax
    .endr
    jnz fail
    pop %rax
    cmp $INITIAL_FLAGS, %rax
    jne fail
    test $15, %rsp
    jnz fail

    .irp number, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    por %xmm\number, %xmm0
    .endr
    ptest %xmm0, %xmm0
    jnz fail
    stmxcsr -8(%rsp)
    cmpl $INITIAL_MXCSR, -8(%rsp)
    jne fail
    fnstcw -8(%rsp)
    cmpw $INITIAL_X87_CONTROL, -8(%rsp)
    jne fail

    // With bases of zero, a segment prefix changes nothing.
    mov (%rsp), %rax
    cmp %fs:(%rsp), %rax
    jne fail
    cmp %gs:(%rsp), %rax
    jne fail

    mov $SYS_write, %eax
    mov $STDOUT, %edi
    lea message(%rip), %rsi
    mov $message_end - message, %edx
    syscall
    xor %edi, %edi
    jmp exit
fail:
    mov $1, %edi
exit:
    mov $SYS_exit, %eax
    syscall

    .section .rodata
message:
    .ascii "PASS\n"
message_end:

    .section .note.GNU-stack, "", @progbits

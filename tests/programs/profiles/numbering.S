// build: -g -nostdlib -static
// The lines that end in AGAIN are the redundant computations, and the only ones.
#include <sys/syscall.h>
#define AGAIN

    .intel_syntax noprefix
    .bss
a:  .zero 16
b:  .zero 16
spill: .zero 64
ends: .zero 8
    .data
action: .quad handler, 0x04000000, restorer, 0
upwards: .long 0x5f80
    .text
    .globl _start
    .type _start, @function
_start:
    mov r8, [a]
    mov r9, [b]

    // Operands may be swapped, or come from memory, only where that gives the same.
    mov rax, r8
    add rax, r9
    mov rbx, r9
    add rbx, [a]                AGAIN
    mov rcx, r8
    sub rcx, r9
    mov rdx, r9
    sub rdx, r8

    // Results and flags that are the same feed computations that are.
    imul rax, rax, 7
    mov ecx, 7
    imul rbx, rcx               AGAIN
    cmp rax, r8
    setb cl
    cmp rbx, r8                 AGAIN
    setb dl                     AGAIN
    cmp r8, rax
    setb cl

    // A value keeps its number through the stack, strings, vectors and narrower moves.
    lea rax, [r8 + r9 * 4 + 1]
    push r8
    pop rbx
    mov [spill], r9
    lea rsi, [spill]
    lea rdi, [spill + 8]
    mov ecx, 8
    rep movsb
    movq xmm0, [spill + 8]
    movq rcx, xmm0
    lea rdx, [rbx + rcx * 4 + 1] AGAIN
    lea rdx, [rbx + rcx * 8 + 1]
    mov eax, r8d
    shr eax, 3
    mov ebx, [a]
    shr ebx, 3                  AGAIN
    not rax
    not rbx                     AGAIN

    // Another width, or one other byte, is another computation.
    mov rax, r8
    shr rax, 3
    mov rax, r8
    mov ah, 1
    shr rax, 3
    mov [spill], r8
    mov byte ptr [spill + 7], 0
    mov rax, [spill]
    shr rax, 3

    // Implicit operands and flags are inputs.
    mov ecx, 5
    mov rax, r8
    xor edx, edx
    div rcx
    mov rax, r9
    xor edx, edx
    div rcx
    mov rax, r8
    mov edx, 0
    div rcx                     AGAIN
    test r8, r8
    mov rax, r8
    adc rax, 1
    neg rdx
    mov rax, r8
    adc rax, 1

    // Only the low number of a scalar operation matters, and the rounding mode.
    movups xmm1, [a]
    mulsd xmm1, [b]
    movsd xmm2, [b]
    mulsd xmm2, [a]             AGAIN
    sqrtsd xmm3, xmm1
    sqrtsd xmm4, xmm2           AGAIN
    mulpd xmm3, xmm3
    mulpd xmm4, xmm4
    ldmxcsr [upwards]
    sqrtsd xmm3, xmm1

    // Clocks and the x87 give unknown values.
    rdtsc
    bswap eax
    rdtsc
    bswap eax
    fld1
    fistp qword ptr [spill]
    inc qword ptr [spill]
    fldpi
    fistp qword ptr [spill]
    inc qword ptr [spill]

    // So do system calls, in their result and in what they write.
    mov eax, SYS_getpid
    syscall
    neg eax
    mov eax, SYS_getpid
    syscall
    neg eax
    mov rax, [ends]
    not rax
    mov eax, SYS_pipe
    lea rdi, [ends]
    syscall
    mov rax, [ends]
    not rax

    // A handler gets its own rdi, and may change any register.
    mov eax, SYS_rt_sigaction
    mov edi, 5
    lea rsi, [action]
    xor edx, edx
    mov r10d, 8
    syscall
    mov rdi, r8
    imul rax, rdi, 11
    int3
    imul rax, rbx, 13

    mov eax, SYS_exit
    xor edi, edi
    syscall
    .size _start, . - _start

    .type handler, @function
handler:
    imul rax, rdi, 11
    mov rbx, rax
    imul rax, rbx, 13
    ret
restorer:
    mov eax, SYS_rt_sigreturn
    syscall
    .size handler, . - handler

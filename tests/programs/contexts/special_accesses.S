// Floating-point, masked and faulting accesses, whose waste is known. Each part is a function.
// build: -nostdlib -static -g
#include "../counts/freestanding.h"

#define SIGSEGV 11
#define SA_RESTORER 0x04000000

.macro function name
    .type \name, @function
\name:
.endm

function _start
    call near_doubles
    call masked
    call faulting
    call vectored
    exit_successfully

// The second value is within 1% of the first, and the third is not within 1% of the second.
function near_doubles
.irp value, 0, 8, 16
    movsd xmm0, [doubles + \value]
    movsd [number], xmm0
    movsd xmm1, [number]
.endr
    ret

// Two of the four elements, twice.
function masked
    vmovdqu xmm1, [mask]
    vpcmpeqd xmm0, xmm0, xmm0
    vmaskmovps [elements], xmm1, xmm0
    vmaskmovps [elements], xmm1, xmm0
    ret

// A store and a load that fault, and that the handler makes the program skip.
function faulting
    mov eax, __NR_rt_sigaction
    mov edi, SIGSEGV
    mov esi, offset action
    xor edx, edx
    mov r10d, 8
    syscall
    xor ebx, ebx
    mov r12d, offset 1f
    mov [rbx], rbx
1:  mov r12d, offset 2f
    mov rax, [rbx]
2:  ret

#define SAVED_R12 72
#define SAVED_RIP 168

function handler
    mov rax, [rdx + SAVED_R12]
    mov [rdx + SAVED_RIP], rax
    ret

function restorer
    mov eax, __NR_rt_sigreturn
    syscall

// writev reads both buffers, so filling them again kills nothing; uname then overwrites one.
function vectored
    mov qword ptr [left], 1
    mov qword ptr [right], 1
    mov eax, __NR_writev
    mov edi, 1
    mov esi, offset vectors
    mov edx, 2
    syscall
    mov qword ptr [left], 2
    mov qword ptr [right], 2
    mov eax, __NR_uname
    mov edi, offset right
    syscall
    ret

    .data
doubles: .double 100.0, 100.5, 103.0
mask: .long -1, 0, -1, 0
action: .quad handler, SA_RESTORER, restorer, 0
vectors: .quad left, 8, right, 8

    .bss
number: .zero 8
elements: .zero 16
left: .zero 8
right: .zero 400

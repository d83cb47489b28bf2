// Routines that are hard or impossible to patch. Each adds to rbx, and the sum, 38, is the exit status.
// build: -nostdlib -static
#include <sys/syscall.h>
.intel_syntax noprefix

.macro routine name
    .type \name, @function
\name:
.endm

.macro end name
    .size \name, . - \name
.endm

.globl _start
routine _start
    xor ebx, ebx
    call tiny
    mov ecx, 3
    call looping
    call entered
    call relative
    call calling
    xor ecx, ecx
    call branching
    lea rax, [rip + tiny]
    call calling_early
    call from_afar
    mov edi, ebx
    mov eax, SYS_exit_group
    syscall
end _start

routine tiny
    inc ebx
    ret
end tiny

routine looping
    nop
1:  inc ebx
    loop 1b
    ret
end looping

routine entered
    inc ebx
.Lsecond_entry:
    add ebx, 2
    ret
end entered

// These three have instructions that must change when they move.
routine relative
    add ebx, [rip + ten]
    ret
end relative

routine calling
    call relative
    ret
end calling

routine branching
    jrcxz 1f
    ud2
    ud2
1:  add ebx, 8
    ret
end branching

routine calling_early
    call rax
    nop
    nop
    ret
end calling_early

.skip 1000

routine from_afar
    jmp .Lsecond_entry
end from_afar

.data
ten: .long 10

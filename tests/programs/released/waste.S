// The program behind the files of tests/released, which refer to its lines and addresses. Do not change it.
// build: -nostdlib -static -g -Wl,-Ttext=0x500000,-Tdata=0x600000,--build-id=none
    .intel_syntax noprefix
    .section .note.GNU-stack, "", @progbits
    .text
    .globl _start
    .type _start, @function
_start:
    mov esp, offset stack + 64
    call work
    call work
    mov eax, 231 // exit_group
    xor edi, edi
    syscall
    .size _start, . - _start

    .type work, @function
work:
    mov dword ptr [cell], 7 // The next store kills this one.
    mov dword ptr [cell], 7
    mov eax, [cell]
    mov edx, [cell]
    imul eax, edx
    ret
    .size work, . - work

    .data
    .type cell, @object
cell:
    .zero 4
    .size cell, 4
    .balign 64
stack:
    .zero 64

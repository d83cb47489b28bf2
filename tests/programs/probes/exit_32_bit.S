// A whole i386 program, which needs no 32-bit libraries to build.
// build: -m32 -nostdlib -static
#define I386_EXIT 1
#define I386_SYSTEM_CALL 0x80

    .globl _start
_start:
    mov $I386_EXIT, %eax
    xor %ebx, %ebx
    int $I386_SYSTEM_CALL

    .section .note.GNU-stack, "", @progbits

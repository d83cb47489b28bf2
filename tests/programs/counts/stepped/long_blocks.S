// More instructions in a row, and more branches in a row, than one trace is likely to hold.
// build: -nostdlib -static
#include "../freestanding.h"

_start:
    mov ebx, 70
    .rept 3000
    inc rax
    .endr
again:
    // Each round leaves the chain of branches one link earlier.
    mov ecx, ebx
    .rept 60
    dec ecx
    jz next
    .endr
next:
    dec ebx
    jnz again
    exit_successfully

// Nested loops, with branches that go both ways and a loop entered at its middle.
// build: -nostdlib -static
#include "../freestanding.h"

_start:
    mov ebx, 40
outer:
    mov ecx, ebx
    test bl, 1
    jnz middle
inner:
    add eax, ecx
    test cl, 3
    jz middle
    xor eax, ebx
middle:
    dec ecx
    jg inner
    dec ebx
    jnz outer
    exit_successfully

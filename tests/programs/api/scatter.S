// The same as gather.S with a mask register, whose value is the exit status. Needs AVX-512.
// build: -nostdlib -static
#include "../counts/freestanding.h"

_start:
    lea rbx, [rip + table + 32]
    vmovdqu xmm1, [rip + indexes]
    mov eax, 0b1101
    kmovw k1, eax
    kmovw k2, eax
masked:
    vmovdqu32 [rbx]{k1}, xmm1
gather:
    vpscatterdd [rbx + xmm1 * 4 + 4]{k1}, xmm1
plain:
    add [rbx], eax
loaded:
    kmovw edi, k2
    mov eax, __NR_exit_group
    syscall

    .data
indexes:
    .long 3, 0, -2, 5
table:
    .zero 64

// Vector accesses whose second element is masked off. Needs AVX2.
// build: -nostdlib -static
#include "../counts/freestanding.h"

_start:
    lea rbx, [rip + table + 32]
    vmovdqu xmm1, [rip + indexes]
    vmovdqu xmm2, [rip + mask]
masked:
    vmaskmovps [rbx], xmm2, xmm1
gather:
    vpgatherdd xmm0, [rbx + xmm1 * 4 + 4], xmm2
plain:
    add [rbx], eax
    exit_successfully

    .data
indexes:
    .long 3, 0, -2, 5
mask:
    .long -1, 0, -1, -1
table:
    .zero 64

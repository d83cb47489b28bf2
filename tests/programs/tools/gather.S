// Loads indexes and a mask, gathers elements 7, 5 and 1 of a table with the other five lanes off, and stores them.
// build: -nostdlib -static
#include "../counts/freestanding.h"

_start:
    vmovdqu ymm1, [indexes]
    vmovdqu ymm2, [lanes]
    lea rax, [table]
    vpgatherdd ymm0, [rax + ymm1 * 4], ymm2
    vmovdqu [table], ymm0
    exit_successfully

    .data
indexes:
    .long 7, 6, 5, 4, 3, 2, 1, 0
lanes:
    .long -1, 0, -1, 0, 0, 0, -1, 0
table:
    .zero 32

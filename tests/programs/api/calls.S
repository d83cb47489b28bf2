// Calls a function twice. It runs 9 instructions, and has 7.
// build: -nostdlib -static
#include "../counts/freestanding.h"

    .type _start, @function
_start:
    call twice
    call twice
    exit_successfully
    .size _start, . - _start

    .type twice, @function
twice:
    nop
    ret
    .size twice, . - twice

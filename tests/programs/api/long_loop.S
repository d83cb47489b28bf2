// Runs a million instructions and a few more.
// build: -nostdlib -static
#include "../counts/freestanding.h"

_start:
    mov ecx, 500000
again:
    dec ecx
branch:
    jnz again
    exit_successfully

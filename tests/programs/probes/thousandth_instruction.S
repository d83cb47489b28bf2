// The 1000th instruction is the only popcnt, at 0x500000 + 999.
// build: -nostdlib -static -Wl,-Ttext=0x500000
#include "../counts/freestanding.h"

_start:
    .rept 999
    nop
    .endr
    popcnt eax, ebx
    exit_successfully

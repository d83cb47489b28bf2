// A position-independent program that needs no relocation, for interpreter.S to start.
// build: -nostdlib -pie
#include "../freestanding.h"

_start:
    mov ecx, 100
    loop .
    exit_successfully

// The branches that test rcx or ecx, and have only a short form.
// build: -nostdlib -static
#include "../freestanding.h"

#define UPPER_HALF (1 << 32)

_start:
    mov ecx, 50
    loop .

    mov ecx, 30
1:  cmp ecx, 12
    loopne 1b

    mov ecx, 30
1:  test ecx, 16
    setz al
    test al, al
    loope 1b

    mov ecx, 9
1:  cmp eax, eax
    loope 1b

    movabs rcx, UPPER_HALF + 7
1:  nop
    addr32 loop 1b

.irp value, 0, 1, UPPER_HALF
    movabs rcx, \value
    jrcxz 1f
    nop
1:  jecxz 1f
    nop
    nop
1:
.endr
    exit_successfully

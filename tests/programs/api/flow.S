// One of each kind of control transfer. It runs 16 instructions.
// build: -nostdlib -static
#include "../counts/freestanding.h"

_start:
    mov ecx, 3
again:
    dec ecx
branch:
    jnz again
direct_call:
    call callee
returned:
    lea rax, [rip + finish]
indirect_jump:
    jmp rax
unreached:
    ud2
callee:
    nop
return:
    ret
finish:
    nop
    exit_successfully

// The least that an ELF interpreter can be: it does some work, then jumps to the program's entry point.
// build: -nostdlib -shared -Wl,-e,_start
#include <linux/auxvec.h>
#include "../freestanding.h"

_start:
    mov ecx, 1000
    loop .
    mov rax, [rsp]
    lea rsi, [rsp + rax * 8 + 16]
skip_environment:
    lodsq
    test rax, rax
    jnz skip_environment
find_entry:
    lodsq
    mov rdx, rax
    lodsq
    cmp rdx, AT_ENTRY
    jne find_entry
    jmp rax

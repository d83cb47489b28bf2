// Instructions that may do nothing, or do it many times. Exits with what is left of the last count: 6.
// build: -nostdlib -static
#include "../counts/freestanding.h"

_start:
    xor eax, eax
moves:
    cmovz rbx, [rip + table]
stays:
    cmovnz rbx, [rip + table + 8]
    mov ecx, 3
    lea rdi, [rip + table]
forwards:
    rep stosw
empty:
    rep stosb
    mov ecx, 2
    lea rdi, [rip + table + 8]
    std
backwards:
    rep stosd
    cld
    mov ecx, 9
    lea rdi, [rip + text]
    mov al, 'c'
search:
    repne scasb
    mov edi, ecx
    mov eax, __NR_exit_group
    syscall

    .data
table:
    .zero 32
text:
    .ascii "abcdefghi"

// Instructions for tools to ask about, besides those of flow.S and memory.S.
// build: -nostdlib -static
#include "../counts/freestanding.h"

_start:
    xor eax, eax
    xor ecx, ecx
hint:
    prefetcht0 [rip + _start]
idle:
    nop dword ptr [rax]
product:
    mul ecx
choice:
    cmovz ebx, esi
fill:
    rep stosb
packed:
    paddd xmm1, xmm9
    mov eax, __NR_exit_group
    xor edi, edi
trap:
    syscall

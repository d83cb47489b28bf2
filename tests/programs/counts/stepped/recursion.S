// The fourteenth Fibonacci number, by double recursion.
// build: -nostdlib -static
#include "../freestanding.h"

_start:
    mov edi, 14
    call fibonacci
    exit_successfully

fibonacci:
    mov eax, edi
    cmp edi, 2
    jb done
    push rdi
    dec edi
    call fibonacci
    pop rdi
    push rax
    sub edi, 2
    call fibonacci
    pop rdx
    add eax, edx
done:
    ret

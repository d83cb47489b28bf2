// repe and repne that end at once, early, at the last element and by running out.
// build: -nostdlib -static
#include "../freestanding.h"

_start:
.irp count, 0, 1, 5, 6, 7, 20
.irp prefix, repe, repne
.irp letter, 'a', 'X', '?'
    lea rdi, [rip + left]
    mov al, \letter
    mov ecx, \count
    \prefix scasb
    // The path depends on the flags that the instruction leaves.
    jne 1f
    nop
1:
.endr
.irp other, right, different
    lea rsi, [rip + left]
    lea rdi, [rip + \other]
    mov ecx, \count
    \prefix cmpsb
    jb 1f
    nop
1:
.endr
.endr
.endr
    exit_successfully

    .data
left:
    .ascii "aaaaaXaaaaaaaaaaaaaa"
right:
    .ascii "aaaaaYaaaaaaaaaaaaaa"
different:
    .ascii "bbbbbbabbbbbbbbbbbbb"

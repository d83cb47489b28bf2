// ret n, and returns that match no call.
// build: -nostdlib -static
#include "../freestanding.h"

_start:
    mov ebx, 50
again:
    // A ret 16 that popped too little would send the next ret astray.
    push offset after_arguments
    push rbx
    push rbx
    call pops_arguments
    ret
after_arguments:
    call 1f
1:  pop rax
    call redirects
    ud2
redirected:
    call skips_a_frame
    sub rsp, 0x9000
    call pops_a_large_frame
    dec ebx
    jnz again
    exit_successfully

pops_arguments:
    ret 16

// The operand is unsigned.
pops_a_large_frame:
    ret 0x9000

redirects:
    mov qword ptr [rsp], offset redirected
    ret

skips_a_frame:
    call 1f
    ud2
1:  pop rax
    ret

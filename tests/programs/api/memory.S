// One of each way to address memory.
// build: -nostdlib -static
#include "../counts/freestanding.h"
#include <asm/prctl.h>

_start:
    lea rsp, [rip + stack + 64]
    mov eax, __NR_arch_prctl
    mov edi, ARCH_SET_FS
    lea rsi, [rip + table]
    syscall
    lea rbx, [rip + table]
    lea rdi, [rbx + 32]
    mov ecx, 2
    mov rdx, rbx
    bts rdx, 40
indexed:
    mov rax, [rbx + rcx * 8 + 8]
relative:
    mov [rip + table + 4], eax
update:
    lock add [rbx], ax
pushing:
    push rax
popping:
    pop rax
segment:
    mov al, fs:[16]
narrow:
    mov eax, [edx + ecx]
copy:
    movsq
address_only:
    lea rax, [rbx + rcx * 4 + 1]
wide:
    movups xmm3, [rbx + 16]
overwriting:
    mov rbx, [rbx + 40]
calling:
    call callee
finish:
    exit_successfully
callee:
    ret

    .data
table:
    .zero 64
stack:
    .zero 128

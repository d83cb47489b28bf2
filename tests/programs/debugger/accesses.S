// Each way to touch memory or to branch, once, under a label. It runs 39 instructions, counting each element of a REP.
// build: -nostdlib -static -g
    .intel_syntax noprefix
    .globl _start

#define VARIABLE(name, bytes) .type name, @object; .size name, bytes; name: .skip bytes
#define LABEL(name) .type name, @function; name:

    .bss
    .balign 64
VARIABLE(first, 4)
VARIABLE(second, 4)
VARIABLE(third, 8)
VARIABLE(source, 16)
VARIABLE(copy, 16)
    .balign 64
VARIABLE(saved, 1024)
VARIABLE(beyond, 4096)
VARIABLE(stack, 8)
VARIABLE(stack_top, 8)

    .text
LABEL(_start)
    lea rsp, [rip + stack_top]
    lea rbx, [rip + first]
LABEL(narrow)
    mov dword ptr [rbx + 4], 5
LABEL(wide)
    mov qword ptr [rbx], -1
LABEL(update)
    inc dword ptr [rip + second]
LABEL(vector)
    movups [rbx], xmm0
LABEL(constant)
    mov qword ptr [rip + third], 77
LABEL(load)
    mov rax, [rbx + 8]
LABEL(prefetching)
    prefetcht0 [rbx + 8]
    lea rsi, [rip + source]
    lea rdi, [rip + copy]
    xor ecx, ecx
LABEL(empty)
    rep movsb
    mov ecx, 3
LABEL(repeated)
    rep movsd
    lea rsi, [rip + source]
    lea rdi, [rip + third]
    mov ecx, 100
LABEL(comparing)
    repe cmpsb
    mov ecx, 3
LABEL(again)
    dec ecx
LABEL(untaken)
    js callee
LABEL(looping)
    jnz again
LABEL(calling)
    call callee
LABEL(back)
    mov eax, 3
    xor edx, edx
    xsave [rip + saved]
    mov eax, 60
    xor edi, edi
LABEL(leaving)
    syscall
LABEL(callee)
    ret

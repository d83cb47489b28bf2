// Code that uses rsp as an ordinary register can branch, use thread-local storage and make system calls.
#include "check.h"

int main(void) {
    long result = SYS_getpid, counted;
    __asm__ volatile(R"(
        mov %%rsp, %%rbx
        xor %%esp, %%esp
        lea 1f(%%rip), %%rdx
    1:  mov %%fs:(%%rsp), %%cl
        inc %%rsp
        cmp $100, %%rsp
        je 2f
        jmp *%%rdx
    2:  syscall
        mov %%rsp, %1
        mov %%rbx, %%rsp)"
                     : "+a"(result), "=r"(counted)
                     :
                     : "rbx", "rcx", "rdx", "r11");
    CHECK_EQUAL(result, getpid());
    CHECK_EQUAL(counted, 100);
    return pass();
}

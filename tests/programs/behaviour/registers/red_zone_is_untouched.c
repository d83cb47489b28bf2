// The 128 bytes below the stack pointer survive branches, thread-local access, a system call and a signal.
#include "handlers.h"

static long count_intact_words(long pid) {
    long intact;
    __asm__ volatile(R"(
        sub $256, %%rsp
        mov $-16, %%rcx
    1:  mov %%rcx, (%%rsp,%%rcx,8)
        inc %%rcx
        jnz 1b

        mov %%fs:0, %%rax
        lea 2f(%%rip), %%rax
        jmp *%%rax
    2:  mov %[kill], %%eax
        syscall

        xor %%eax, %%eax
        mov $-16, %%rcx
    3:  cmp %%rcx, (%%rsp,%%rcx,8)
        jne 4f
        inc %%eax
    4:  inc %%rcx
        jnz 3b
        add $256, %%rsp)"
                     : "=&a"(intact)
                     : "D"(pid), "S"(SIGUSR1), [kill] "i"(SYS_kill)
                     : "rcx", "r11", "memory");
    return intact;
}

int main(void) {
    handle(SIGUSR1, do_nothing, 0);
    for (int i = 0; i < 100; i++)
        CHECK_EQUAL(count_intact_words(getpid()), 16);
    return pass();
}

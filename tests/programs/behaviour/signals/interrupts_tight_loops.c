// A signal reaches loops that make no system call, whether they close with a direct or indirect jump or a return.
#include "handlers.h"
#include <setjmp.h>

void jump_loop(void), conditional_loop(void), indirect_loop(void), return_loop(void), call_loop(void);
ASSEMBLY(R"(
jump_loop:
    jmp jump_loop
conditional_loop:
    xor %eax, %eax
1:  jz 1b
indirect_loop:
    lea 1f(%rip), %rax
1:  jmp *%rax
return_loop:
    lea 1f(%rip), %rax
1:  push %rax
    ret
call_loop:
    lea 1f(%rip), %rax
1:  pop %rcx
    call *%rax
)");

static sigjmp_buf escaped;

static void escape(int, siginfo_t *, void *) {
    siglongjmp(escaped, 1);
}

static void run_until_alarm(void (*loop)(void)) {
    if (sigsetjmp(escaped, true) == 0) {
        alarm_in(2000);
        loop();
        CHECK(!"the loop returned");
    }
}

int main(void) {
    handle(SIGALRM, escape, 0);
    void (*loops[])(void) = {jump_loop, conditional_loop, indirect_loop, return_loop, call_loop};
    for (int round = 0; round < 4; round++)
        for (int i = 0; i < COUNT_OF(loops); i++)
            run_until_alarm(loops[i]);
    return pass();
}

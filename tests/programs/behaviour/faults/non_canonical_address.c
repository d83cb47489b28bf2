// A load from, or a branch to, a non-canonical address is a general protection fault at that instruction.
#include "faults.h"

extern char load[], jump[], call[], plain_return[];
ASSEMBLY(R"(
load:
    mov (%rax), %rbx
jump:
    jmp *%rax
call:
    call *%rax
plain_return:
    ret
)");

int main(void) {
    state[REG_RAX] = 0x4141414141414141;
    char *cases[] = {load, jump, call, plain_return};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        *(greg_t *)state[REG_RSP] = state[REG_RAX];
        run_until_fault(cases[i]);
        CHECK_FAULT(SIGSEGV, SI_KERNEL, NULL, GENERAL_PROTECTION);
        CHECK_STATE(cases[i]);
    }
    return pass();
}

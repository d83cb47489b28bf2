// A branch to an unmapped address completes, and the fault shows the target as the instruction pointer.
#include "faults.h"

extern char jump[], call[], after_call[], plain_return[];
ASSEMBLY(R"(
jump:
    jmp *%rax
call:
    call *%rax
after_call:
    ud2
plain_return:
    ret
)");

static void check_target(char *target) {
    state[REG_RAX] = (greg_t)target;
    run_until_fault(jump);
    CHECK_STATE(target);
    CHECK_PAGE_FAULT(SEGV_MAPERR, target, FETCH_ACCESS);

    run_until_fault(call);
    state[REG_RSP] -= 8;
    CHECK_STATE(target);
    CHECK_EQUAL(*(char **)state[REG_RSP], after_call);

    *(char **)state[REG_RSP] = target;
    run_until_fault(plain_return);
    state[REG_RSP] += 8;
    CHECK_STATE(target);
}

int main(void) {
    check_target(NULL);
    check_target((char *)1);
    check_target(unmapped_page());
    check_target((char *)-PAGE);
    return pass();
}

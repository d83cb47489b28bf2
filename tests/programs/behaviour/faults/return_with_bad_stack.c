// A return, pop or leave that cannot read the stack faults with every register unchanged.
#include "faults.h"

extern char plain_return[], releasing_return[], pop_flags[], leave_frame[];
ASSEMBLY(R"(
plain_return:
    ret
releasing_return:
    ret $24
pop_flags:
    popf
leave_frame:
    leave
    ud2
)");

int main(void) {
    char *guard = map_private(PAGE, PROT_NONE);
    state[REG_RSP] = state[REG_RBP] = (greg_t)guard;
    char *cases[] = {plain_return, releasing_return, pop_flags, leave_frame};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        run_until_fault(cases[i]);
        CHECK_STATE(cases[i]);
        CHECK_PAGE_FAULT(SEGV_ACCERR, guard, 0);
    }
    return pass();
}

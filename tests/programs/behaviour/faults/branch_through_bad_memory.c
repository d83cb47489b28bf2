// An indirect jump or call that cannot read its target faults at the branch, having pushed nothing.
#include "faults.h"

extern char jump[], call[], indexed_jump[];
ASSEMBLY(R"(
jump:
    jmp *(%rax)
call:
    call *(%rcx)
indexed_jump:
    jmp *-8(%rax,%rdx,8)
)");

int main(void) {
    char *guard = map_private(PAGE, PROT_NONE);
    state[REG_RAX] = state[REG_RCX] = (greg_t)guard;
    state[REG_RDX] = 1;
    long *below_stack = (long *)state[REG_RSP] - 1;
    *below_stack = 42;

    char *branches[] = {jump, call, indexed_jump};
    for (int i = 0; i < COUNT_OF(branches); i++) {
        run_until_fault(branches[i]);
        CHECK_STATE(branches[i]);
        CHECK_PAGE_FAULT(SEGV_ACCERR, guard, 0);
        CHECK_EQUAL(*below_stack, 42);
    }
    return pass();
}

// A fault on a RIP-relative operand shows exact state, both near the program's image and far from it.
#include "faults.h"

extern char pages[], load[], store[], compare_exchange[], call[], jump[], operand[];
ASSEMBLY(R"(
    .balign 4096
pages:
load:
    mov operand(%rip), %rax
store:
    movl $1, operand(%rip)
compare_exchange:
    lock cmpxchg16b operand(%rip)
call:
    call *operand(%rip)
jump:
    jmp *operand(%rip)
    .balign 4096
operand:
    .skip 4096
)");

static void check_copy_at(char *copy) {
    char *guard = copy + (operand - pages);
    protect(guard, PAGE, PROT_NONE);
    char *cases[] = {load, store, compare_exchange, call, jump};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        char *instruction = copy + (cases[i] - pages);
        run_until_fault(instruction);
        CHECK_STATE(instruction);
        CHECK_FAULT(SIGSEGV, SEGV_ACCERR, guard, PAGE_FAULT);
    }
}

int main(void) {
    check_copy_at(pages);
    char *far = map_private(16 * GIB, PROT_NONE) + 8 * GIB;
    protect(far, PAGE, READ_WRITE);
    memcpy(far, pages, PAGE);
    protect(far, PAGE, READ_EXECUTE);
    check_copy_at(far);
    return pass();
}

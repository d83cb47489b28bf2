// A faulting load or store shows its own address and every register, with the earlier instructions done and the
// later ones not.
#include "faults.h"

extern char before_load[], load[], store[], exchange[];
ASSEMBLY(R"(
before_load:
    mov $1, %ecx
    lea 8(%rdx), %rdx
load:
    mov 8(%rbx), %rax
    mov $2, %ecx
store:
    mov %rax, 16(%rbx)
exchange:
    lock xadd %rax, 24(%rbx)
    ud2
)");

int main(void) {
    char *hole = unmapped_page();
    state[REG_RBX] = (greg_t)hole;
    run_until_fault(before_load);
    state[REG_RCX] = 1;
    state[REG_RDX] += 8;
    CHECK_STATE(load);
    CHECK_PAGE_FAULT(SEGV_MAPERR, hole + 8, 0);

    char *read_only = map_private(PAGE, PROT_READ);
    state[REG_RBX] = (greg_t)read_only;
    run_until_fault(store);
    CHECK_STATE(store);
    CHECK_PAGE_FAULT(SEGV_ACCERR, read_only + 16, WRITE_ACCESS);

    run_until_fault(exchange);
    CHECK_STATE(exchange);
    CHECK_PAGE_FAULT(SEGV_ACCERR, read_only + 24, WRITE_ACCESS);
    return pass();
}

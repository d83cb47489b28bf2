// A call that cannot push its return address faults at the call, with the stack pointer unchanged.
#include "faults.h"

extern char direct[], through_register[], through_memory[], callee[];
ASSEMBLY(R"(
direct:
    call callee
through_register:
    call *%rax
through_memory:
    call *(%rcx)
callee:
    ud2
)");

int main(void) {
    static char *target = callee;
    char *guard = map_private(2 * PAGE, READ_WRITE);
    protect(guard, PAGE, PROT_NONE);
    state[REG_RAX] = (greg_t)callee;
    state[REG_RCX] = (greg_t)&target;

    char *calls[] = {direct, through_register, through_memory};
    for (int i = 0; i < COUNT_OF(calls); i++) {
        // With 4 bytes of room, half of the return address would fit.
        for (int room = 0; room <= 4; room += 4) {
            state[REG_RSP] = (greg_t)(guard + PAGE + room);
            run_until_fault(calls[i]);
            CHECK_STATE(calls[i]);
            CHECK_PAGE_FAULT(SEGV_ACCERR, guard + PAGE + room - 8, WRITE_ACCESS);
        }
    }
    return pass();
}

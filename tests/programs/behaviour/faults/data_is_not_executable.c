// Running the stack, the heap, static data or a page that has lost PROT_EXEC faults at its first byte.
#include "faults.h"

extern char sample[], sample_end[];
ASSEMBLY(R"(
sample:
    ud2
sample_end:
)");

static void check_not_executable(char *code) {
    memcpy(code, sample, sample_end - sample);
    run_until_fault(code);
    CHECK_PAGE_FAULT(SEGV_ACCERR, code, FETCH_ACCESS);
    CHECK_STATE(code);
}

int main(void) {
    static char data[16];
    char stack[16];
    check_not_executable(data);
    check_not_executable(stack);
    check_not_executable(malloc(16));

    char *page = map_private(PAGE, READ_WRITE);
    check_not_executable(page);
    protect(page, PAGE, READ_EXECUTE);
    run_until_fault(page);
    CHECK_EQUAL(fault.signal, SIGILL);
    protect(page, PAGE, READ_WRITE);
    check_not_executable(page);
    return pass();
}

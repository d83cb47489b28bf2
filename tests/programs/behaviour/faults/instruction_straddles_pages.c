// An instruction that runs into a page which cannot be executed faults at its first byte, with that page as the
// address. The instructions before it run, and it runs too once the page allows it.
#include "faults.h"

extern char sample[], straddler[], finished[], sample_end[];
ASSEMBLY(R"(
sample:
    mov $1, %ecx
straddler:
    movabs $0x1122334455667788, %rax
finished:
    ud2
sample_end:
)");

static void check_split_after(long bytes) {
    char *second_page = map_private(3 * PAGE, READ_WRITE) + PAGE;
    char *instruction = second_page - bytes, *start = instruction - (straddler - sample);
    memcpy(start, sample, sample_end - sample);
    protect(second_page - PAGE, PAGE, READ_EXECUTE);

    reset_state();
    run_until_fault(start);
    state[REG_RCX] = 1;
    CHECK_STATE(instruction);
    CHECK_PAGE_FAULT(SEGV_ACCERR, second_page, FETCH_ACCESS);

    protect(second_page, PAGE, READ_EXECUTE);
    run_until_fault(start);
    CHECK_EQUAL(fault.registers[REG_RIP], start + (finished - sample));
    CHECK_EQUAL(fault.registers[REG_RAX], 0x1122334455667788);

    unmap(second_page, PAGE);
    run_until_fault(start);
    CHECK_STATE(instruction);
    CHECK_PAGE_FAULT(SEGV_MAPERR, second_page, FETCH_ACCESS);
    map_at(second_page, PAGE, PROT_NONE);
}

int main(void) {
    for (long bytes = 0; bytes < finished - straddler; bytes++)
        check_split_after(bytes);
    return pass();
}

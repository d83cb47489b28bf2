// A REP instruction that faults shows how far it got, and carries on from there when it is resumed.
#include "faults.h"
#include "segments.h"

extern char copy[], copy_through_gs[], finished[];
ASSEMBLY(R"(
copy_through_gs:
    rep movsb %gs:(%rsi), %es:(%rdi)
    jmp finished
copy:
    rep movsb
finished:
    ud2
)");

static char source[2 * PAGE];

static void check_copy(char *instruction, greg_t start) {
    char *destination = map_private(2 * PAGE, READ_WRITE);
    protect(destination + PAGE, PAGE, PROT_READ);
    state[REG_RSI] = start;
    state[REG_RDI] = (greg_t)destination;
    state[REG_RCX] = 2 * PAGE;
    run_until_fault(instruction);

    // A CPU that copies in groups may stop a little short of the faulting byte.
    long done = 2 * PAGE - fault.registers[REG_RCX];
    CHECK(done > 0 && done <= PAGE);
    state[REG_RSI] += done;
    state[REG_RDI] += done;
    state[REG_RCX] -= done;
    CHECK_STATE(instruction);
    CHECK_PAGE_FAULT(SEGV_ACCERR, destination + PAGE, WRITE_ACCESS);

    protect(destination + PAGE, PAGE, READ_WRITE);
    run_until_fault(instruction);
    CHECK_EQUAL(fault.registers[REG_RIP], finished);
    CHECK_EQUAL(fault.registers[REG_RSI], start + 2 * PAGE);
    CHECK(memcmp(destination, source, sizeof source) == 0);
}

int main(void) {
    for (int i = 0; i < COUNT_OF(source); i++)
        source[i] = i % 251;
    check_copy(copy, (greg_t)source);
    set_gs_base(source);
    check_copy(copy_through_gs, 0);
    return pass();
}

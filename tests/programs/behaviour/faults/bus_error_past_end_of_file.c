// Reading or running a mapped page that lies past the end of its file raises SIGBUS.
#include "faults.h"

extern char load[];
ASSEMBLY(R"(
load:
    mov (%rbx), %rax
    ud2
)");

int main(void) {
    char *past_end = map(NULL, 2 * PAGE, READ_EXECUTE, MAP_SHARED, memory_file(PAGE)) + PAGE;
    state[REG_RBX] = (greg_t)past_end;
    run_until_fault(load);
    CHECK_FAULT(SIGBUS, BUS_ADRERR, past_end, PAGE_FAULT);
    CHECK_STATE(load);

    run_until_fault(past_end);
    CHECK_FAULT(SIGBUS, BUS_ADRERR, past_end, PAGE_FAULT);
    CHECK_STATE(past_end);
    return pass();
}

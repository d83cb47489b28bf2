// int3 and int1 are traps: SIGTRAP shows the address of the instruction after them.
#include "faults.h"

extern char with_int3[], after_int3[], with_int1[], after_int1[];
ASSEMBLY(R"(
with_int3:
    int3
after_int3:
    ud2
with_int1:
    int1
after_int1:
    ud2
)");

int main(void) {
    run_until_fault(with_int3);
    CHECK_FAULT(SIGTRAP, SI_KERNEL, NULL, BREAKPOINT);
    CHECK_STATE(after_int3);

    run_until_fault(with_int1);
    CHECK_EQUAL(fault.signal, SIGTRAP);
    CHECK_EQUAL(fault.address, fault.registers[REG_RIP]);
    // Some hypervisors show the int1 itself.
    bool is_after = fault.registers[REG_RIP] == (greg_t)after_int1;
    CHECK_STATE(is_after ? after_int1 : with_int1);
    printf("int1: code %d, after the instruction %d\n", fault.code, is_after);
    return pass();
}

// Division by zero and a quotient that overflows raise SIGFPE, with the instruction's own address in si_addr.
#include "faults.h"

extern char by_register[], by_memory[];
ASSEMBLY(R"(
by_register:
    idiv %rcx
by_memory:
    idivq zero(%rip)
    ud2
zero:
    .quad 0
)");

static void check_division(char *instruction, long divisor) {
    state[REG_RDX] = -1;
    state[REG_RAX] = LONG_MIN;
    state[REG_RCX] = divisor;
    run_until_fault(instruction);
    CHECK_FAULT(SIGFPE, FPE_INTDIV, instruction, DIVIDE_ERROR);
    // A division leaves the flags undefined.
    state[REG_EFL] = fault.registers[REG_EFL];
    CHECK_STATE(instruction);
}

int main(void) {
    check_division(by_register, 0);
    check_division(by_register, -1);
    check_division(by_memory, 0);
    return pass();
}

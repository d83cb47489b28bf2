// syscall leaves its successor's address in rcx and the flags in r11, and changes nothing else but rax.
#include "faults.h"

extern char system_call[], after_call[];
ASSEMBLY(R"(
system_call:
    syscall
after_call:
    ud2
)");

int main(void) {
    // An engine passes the first on and emulates the others, which all fail on these arguments or only report.
    long numbers[] = {SYS_getpid, SYS_brk, SYS_rt_sigaction, SYS_arch_prctl, SYS_mprotect, SYS_execve, SYS_close};
    for (int i = 0; i < COUNT_OF(numbers); i++) {
        reset_state();
        state[REG_RAX] = numbers[i];
        state[REG_EFL] |= DIRECTION_FLAG;
        run_until_fault(system_call);
        CHECK_EQUAL(fault.registers[REG_R11] & (ARITHMETIC_FLAGS | DIRECTION_FLAG), state[REG_EFL]);
        printf("other flags in r11: %#llx\n", fault.registers[REG_R11] ^ state[REG_EFL]);
        state[REG_RAX] = fault.registers[REG_RAX];
        state[REG_R11] = fault.registers[REG_R11];
        state[REG_RCX] = (greg_t)after_call;
        CHECK_STATE(after_call);
    }
    return pass();
}

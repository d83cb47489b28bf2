// Privileged instructions, closed interrupt gates and instructions over 15 bytes are general protection faults.
#include "faults.h"

extern char halt[], disable_interrupts[], read_control_register[], closed_gate[], too_long[];
ASSEMBLY(R"(
halt:
    hlt
disable_interrupts:
    cli
read_control_register:
    mov %cr0, %rax
closed_gate:
    int $0x21
too_long:
    .rept 15
    ds
    .endr
    nop
    ud2
)");

int main(void) {
    char *cases[] = {halt, disable_interrupts, read_control_register, closed_gate, too_long};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        run_until_fault(cases[i]);
        CHECK_FAULT(SIGSEGV, SI_KERNEL, NULL, GENERAL_PROTECTION);
        CHECK_STATE(cases[i]);
        printf("error code %#llx\n", fault.registers[REG_ERR]);
    }
    return pass();
}

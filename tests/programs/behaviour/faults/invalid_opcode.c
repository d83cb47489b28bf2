// ud2, ud1 and encodings that 64-bit mode rejects raise SIGILL when they are reached, and not before.
#include "faults.h"

extern char lead_in[], with_ud2[], with_ud1[], only_in_32_bits[], bad_lock[], locked_return[], jump_over[];
ASSEMBLY(R"(
lead_in:
    mov $1, %eax
only_in_32_bits:
    .code32
    daa
    .code64
with_ud2:
    ud2
with_ud1:
    ud1 %eax, %eax
bad_lock:
    lock
    nop
locked_return:
    lock
    ret
jump_over:
    jc with_ud2
    lock
    nop
)");

static void check_invalid(char *start, char *invalid) {
    run_until_fault(start);
    CHECK_FAULT(SIGILL, ILL_ILLOPN, invalid, INVALID_OPCODE);
    CHECK_STATE(invalid);
}

int main(void) {
    char *cases[] = {with_ud2, with_ud1, only_in_32_bits, bad_lock, locked_return};
    for (int i = 0; i < COUNT_OF(cases); i++)
        check_invalid(cases[i], cases[i]);
    check_invalid(jump_over, with_ud2);

    run_until_fault(lead_in);
    state[REG_RAX] = 1;
    CHECK_STATE(only_in_32_bits);
    return pass();
}

// A function returns to an instruction that was changed while it ran.
#include "generated_code.h"

extern const char sample[], sample_constant_end[], sample_end[];
ASSEMBLY(R"(
sample:
    push %rax
    call *%rdi
    mov $0, %eax
sample_constant_end:
    pop %rcx
    ret
sample_end:
)");

static char *code;
static int value;

static void leave_alone(void) {}

static void patch(void) {
    value++;
    memcpy(code + (sample_constant_end - sample) - sizeof value, &value, sizeof value);
}

int main(void) {
    code = map_private(PAGE, READ_WRITE_EXECUTE);
    memcpy(code, sample, sample_end - sample);
    int (*caller)(void (*)(void)) = (int (*)(void (*)(void)))code;
    CHECK_EQUAL(caller(patch), 1);
    CHECK_EQUAL(caller(patch), 2);
    for (int i = 0; i < HOT_CALLS; i++)
        caller(leave_alone);
    CHECK_EQUAL(caller(patch), 3);
    CHECK_EQUAL(caller(patch), 4);
    return pass();
}

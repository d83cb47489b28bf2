// A store changes the very next instruction, in cold code and in code that has long stored elsewhere.
#include "generated_code.h"

extern const char sample[], sample_constant_end[], sample_end[];
ASSEMBLY(R"(
sample:
    mov %esi, (%rdi)
    mov $0, %eax
sample_constant_end:
    ret
sample_end:
)");

int main(void) {
    char *code = map_private(PAGE, READ_WRITE_EXECUTE);
    memcpy(code, sample, sample_end - sample);
    int (*store_then_load)(void *address, int value) = (int (*)(void *, int))code;
    char *constant = code + (sample_constant_end - sample) - sizeof(int);

    for (int value = 1; value <= 100; value++)
        CHECK_EQUAL(store_then_load(constant, value), value);
    int elsewhere;
    for (int i = 0; i < HOT_CALLS; i++)
        store_then_load(&elsewhere, 0);
    for (int value = 1; value <= 100; value++)
        CHECK_EQUAL(store_then_load(constant, value), value);
    return pass();
}

// A thread spinning in a loop leaves it when another thread patches the loop's constant.
// racy
#include "generated_code.h"
#include "workers.h"

extern const char sample[], sample_constant_end[], sample_end[];
ASSEMBLY(R"(
sample:
    incq (%rdi)
    mov $0, %eax
sample_constant_end:
    test %eax, %eax
    jz sample
    ret
sample_end:
)");

static volatile long turns;

static void *spin(void *code) {
    return (void *)(long)((int (*)(volatile long *))code)(&turns);
}

static void patch_after(long least_turns) {
    char *code = map_private(PAGE, READ_WRITE_EXECUTE);
    memcpy(code, sample, sample_end - sample);
    turns = 0;
    pthread_t thread = start_thread(spin, code);
    YIELD_UNTIL(turns >= least_turns);
    *(volatile int *)(code + (sample_constant_end - sample) - sizeof(int)) = 42;
    CHECK_EQUAL(join(thread), 42);
}

int main(void) {
    patch_after(1);
    patch_after(HOT_CALLS);
    return pass();
}

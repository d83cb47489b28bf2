// The main stack follows RLIMIT_STACK, when the running program raises it and when it lowers it.
#include "children.h"

static void use_stack(size_t size) {
    volatile char deep[size];
    for (long i = size - 1; i >= 0; i -= PAGE)
        deep[i] = 1;
    CHECK_EQUAL(deep[size - 1], 1);
}

static void use_more_than_usual(void) {
    set_soft_limit(RLIMIT_STACK, 32 * MIB);
    use_stack(24 * MIB);
}

static void use_more_than_allowed(void) {
    set_soft_limit(RLIMIT_STACK, MIB);
    use_stack(2 * MIB);
}

int main(void) {
    CHECK_EXITED(status_of(use_more_than_usual), 0);
    CHECK_KILLED(status_of(use_more_than_allowed), SIGSEGV);
    return pass();
}

// The break starts above the bss, gives zeroed memory, gives it back, and stays put when a request is refused.
#include "pages.h"

extern char end[];

static char *set_break(void *address) {
    return (char *)syscall(SYS_brk, address);
}

int main(void) {
    char *initial = set_break(NULL);
    CHECK(initial >= end);
    char *start = (char *)(((uintptr_t)initial + PAGE) & -PAGE);
    for (int round = 0; round < 2; round++) {
        CHECK_EQUAL(set_break(start + 256 * MIB + 1), start + 256 * MIB + 1);
        CHECK(start[0] == 0 && start[256 * MIB] == 0);
        start[0] = start[256 * MIB] = 1;
        CHECK_EQUAL(set_break(start), start);
        CHECK_FAILS(access(start, F_OK), EFAULT);
    }
    CHECK_EQUAL(set_break((void *)PAGE), start);
    CHECK_EQUAL(set_break((void *)(1L << 62)), start);

    // The break does not grow over a mapping.
    char *obstacle = map_at(start + MIB, PAGE, READ_WRITE);
    *obstacle = 42;
    CHECK_EQUAL(set_break(start + 2 * MIB), start);
    CHECK_EQUAL(*obstacle, 42);
    CHECK_EQUAL(set_break(initial), initial);
    return pass();
}

// A 3 GiB bss is zero, writable, and lies below the break.
// build: -mcmodel=medium
#include "check.h"

static volatile char big[3 * GIB];

int main(void) {
    for (long i = 0; i < 3 * GIB; i += 256 * MIB) {
        CHECK_EQUAL(big[i], 0);
        big[i] = 1;
    }
    CHECK_EQUAL(big[3 * GIB - 1], 0);
    CHECK((uintptr_t)sbrk(0) >= (uintptr_t)big + sizeof big);
    return pass();
}

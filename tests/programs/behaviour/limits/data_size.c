// RLIMIT_DATA bounds the break and private writable mappings, and the program carries on under it.
#include "carry_on.h"

int main(void) {
    set_soft_limit(RLIMIT_DATA, 128 * MIB);
    CHECK(sbrk(16 * MIB) != (void *)-1);
    CHECK_FAILS(sbrk(256 * MIB), ENOMEM);
    CHECK_FAILS(mmap(NULL, 256 * MIB, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), ENOMEM);
    unmap(map_private(GIB, PROT_NONE), GIB);
    check_can_carry_on();
    return pass();
}

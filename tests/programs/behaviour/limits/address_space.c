// RLIMIT_AS counts the program's mappings only: a small one succeeds, a large one fails, and the program carries on.
#include "carry_on.h"

int main(void) {
    set_soft_limit(RLIMIT_AS, 512 * MIB);
    unmap(map_private(128 * MIB, READ_WRITE), 128 * MIB);
    CHECK_FAILS(mmap(NULL, GIB, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), ENOMEM);
    check_can_carry_on();
    return pass();
}

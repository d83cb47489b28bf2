// The round addresses that runtimes and emulators pick are free, and code runs from them.
// build: -fPIE -pie
#include "generated_code.h"

int main(void) {
    long addresses[] = {64 * 1024, 4 * MIB, 256 * MIB, GIB, 2 * GIB - MIB / 2, 4 * GIB, 32 * GIB, 768 * GIB, 1L << 44};
    for (int i = 0; i < COUNT_OF(addresses); i++) {
        int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE;
        char *code = map((void *)addresses[i], MIB, READ_WRITE_EXECUTE, flags, -1);
        CHECK_EQUAL(code, addresses[i]);
        map_at(code, MIB, READ_WRITE_EXECUTE);
        write_function(code, i);
        CHECK_EQUAL(call(code), i);
    }
    CHECK((uintptr_t)map(NULL, MIB, READ_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_32BIT, -1) < 2 * GIB);
    return pass();
}

// A position-independent program is loaded at the alignment that its segments ask for.
// build: -fPIE -pie -Wl,-z,max-page-size=0x200000
#include "loaded_image.h"

static _Alignas(2 * MIB) char aligned[16];

int main(void) {
    check_loaded_image(ET_DYN, true);
    volatile uintptr_t address = (uintptr_t)aligned;
    CHECK_EQUAL(address % (2 * MIB), 0);
    return pass();
}

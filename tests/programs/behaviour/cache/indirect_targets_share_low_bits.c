// Indirect calls reach the right one of many targets whose addresses agree in their low 16, or even 32, bits.
#include "generated_code.h"

enum { TARGETS = 8 };

static void check_spacing(long spacing) {
    char *region = map_private(TARGETS * spacing, PROT_NONE);
    for (int i = 0; i < TARGETS; i++) {
        protect(region + i * spacing, PAGE, READ_WRITE);
        write_function(region + i * spacing, i);
        protect(region + i * spacing, PAGE, READ_EXECUTE);
    }
    for (int i = 0; i < 20000; i++)
        CHECK_EQUAL(call(region + i % TARGETS * spacing), i % TARGETS);
}

int main(void) {
    check_spacing(1L << 16);
    check_spacing(1L << 32);
    return pass();
}

// mremap moves new code over old.
#include "generated_code.h"

static void rewrite(void *code, int value) {
    char *staging = map_private(PAGE, READ_WRITE_EXECUTE);
    write_function(staging, value);
    CHECK_EQUAL(mremap(staging, PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, code), code);
}

int main(void) {
    check_rewrites(map_private(PAGE, READ_WRITE_EXECUTE), rewrite);
    return pass();
}

// New code can take an old address, after munmap or by MAP_FIXED.
#include "generated_code.h"

static void rewrite(void *code, int value) {
    int file = memory_file(0);
    function new = function_returning(value);
    CHECK_EQUAL(write(file, &new, sizeof new), sizeof new);
    if (value % 2)
        unmap(code, PAGE);
    map(code, PAGE, READ_EXECUTE, MAP_PRIVATE | MAP_FIXED, file);
    close(file);
}

int main(void) {
    check_rewrites(unmapped_page(), rewrite);
    return pass();
}

// Hot code that mremap grows and moves is still writable and executable.
#include "generated_code.h"

int main(void) {
    // mremap refuses a range with mixed protections, which a half-protected mapping would have.
    char *code = map_private(2 * PAGE, READ_WRITE_EXECUTE);
    write_function(code, 1);
    make_hot(code, 1);
    char *moved = map_private(4 * PAGE, PROT_NONE);
    CHECK_EQUAL(mremap(code, 2 * PAGE, 4 * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, moved), moved);
    CHECK_EQUAL(call(moved), 1);
    write_function(moved, 2);
    CHECK_EQUAL(call(moved), 2);
    return pass();
}

// Code that is sealed with mseal while it is hot can still be rewritten, though its protection can no longer change.
#include "generated_code.h"

enum { MSEAL = 462 };

int main(void) {
    char *start = map_private(2 * PAGE, READ_WRITE_EXECUTE), *code = start + PAGE;
    write_function(code, 1);
    make_hot(code, 1);
    if (syscall(MSEAL, start, 2 * PAGE, 0) == 0) {
        CHECK_FAILS(mprotect(code, PAGE, PROT_READ), EPERM);
        CHECK_FAILS(munmap(code, PAGE), EPERM);
    } else {
        // Linux has had the call since 6.10.
        CHECK_EQUAL(errno, ENOSYS);
    }
    check_rewrites(code, write_function);
    return pass();
}

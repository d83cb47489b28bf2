// One mremap moves mappings of different protections, and the hole between them. Each keeps its own rights.
#include "faults.h"
#include "generated_code.h"

enum { DATA, CODE, HOLE, MORE_CODE, PAGES };

int main(void) {
    char *old = map_private(PAGES * PAGE, READ_WRITE);
    for (int page = 0; page < PAGES; page++)
        write_function(old + page * PAGE, page);
    protect(old + CODE * PAGE, PAGE, READ_EXECUTE);
    protect(old + MORE_CODE * PAGE, PAGE, READ_WRITE_EXECUTE);
    make_hot(old + MORE_CODE * PAGE, MORE_CODE);
    char *new = map_private(PAGES * PAGE, PROT_NONE);
    unmap(old + HOLE * PAGE, PAGE);
    unmap(new + HOLE * PAGE, PAGE);

    if (mremap(old, PAGES * PAGE, PAGES * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, new) == MAP_FAILED) {
        // Before Linux 6.17 the call is refused, and must then leave the mappings where they are.
        CHECK_EQUAL(errno, EFAULT);
        new = old;
    }

    CHECK_EQUAL(call(new + CODE * PAGE), CODE);
    check_rewrites(new + MORE_CODE * PAGE, write_function);
    run_until_fault(new + DATA * PAGE);
    CHECK_PAGE_FAULT(SEGV_ACCERR, new + DATA * PAGE, FETCH_ACCESS);
    run_until_fault(new + HOLE * PAGE);
    CHECK_PAGE_FAULT(SEGV_MAPERR, new + HOLE * PAGE, FETCH_ACCESS);
    return pass();
}

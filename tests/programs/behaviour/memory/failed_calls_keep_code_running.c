// A refused mmap, munmap, mprotect or mremap leaves code as it was, and an mprotect that stops at a hole changes the
// part before it.
#include "faults.h"
#include "generated_code.h"

int main(void) {
    char *code = unmapped_page() - PAGE;
    write_function(code, 1);
    protect(code, PAGE, READ_EXECUTE);
    CHECK_EQUAL(call(code), 1);

    CHECK_FAILS(munmap(code + 1, PAGE), EINVAL);
    CHECK_FAILS(mprotect(code + 1, PAGE, PROT_NONE), EINVAL);
    CHECK_FAILS(mmap(code, PAGE, PROT_NONE, MAP_PRIVATE | MAP_FIXED, -1, 0), EBADF);
    CHECK_FAILS(mmap(code, PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0), EEXIST);
    CHECK_FAILS(mremap(code, PAGE, 3 * PAGE, 0), ENOMEM);
    CHECK_EQUAL(call(code), 1);

    CHECK_FAILS(mprotect(code, 2 * PAGE, READ_WRITE), ENOMEM);
    run_until_fault(code);
    CHECK_PAGE_FAULT(SEGV_ACCERR, code, FETCH_ACCESS);
    return pass();
}

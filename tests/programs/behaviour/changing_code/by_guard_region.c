// A guard region makes code fault as if it were unmapped, takes its bytes away, and moves with its mapping.
#include "faults.h"
#include "generated_code.h"

enum { INSTALL_GUARD = 102, REMOVE_GUARD = 103 };

static void check_faults(char *code) {
    run_until_fault(code);
    CHECK_PAGE_FAULT(SEGV_MAPERR, code, FETCH_ACCESS);
}

static void check_guard(int protection, bool is_hot) {
    char *neighbour = map_private(2 * PAGE, READ_WRITE), *code = neighbour + PAGE;
    write_function(neighbour, 1);
    write_function(code, 2);
    protect(neighbour, 2 * PAGE, protection);
    CHECK_EQUAL(call(code), 2);
    if (is_hot)
        make_hot(code, 2);
    if (madvise(code, PAGE, INSTALL_GUARD) != 0) {
        // Before Linux 6.13 the advice is refused, and must then change nothing.
        CHECK_EQUAL(errno, EINVAL);
        CHECK_EQUAL(call(code), 2);
        return;
    }
    check_faults(code);
    CHECK_EQUAL(call(neighbour), 1);

    char *moved = map_private(3 * PAGE, PROT_NONE);
    CHECK_EQUAL(mremap(neighbour, 2 * PAGE, 3 * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, moved), moved);
    check_faults(moved + PAGE);
    CHECK_EQUAL(call(moved), 1);

    CHECK(madvise(moved + PAGE, PAGE, REMOVE_GUARD) == 0);
    CHECK_EQUAL(moved[PAGE], 0);
    protect(moved, 3 * PAGE, READ_WRITE_EXECUTE);
    for (int page = 1; page < 3; page++) {
        write_function(moved + page * PAGE, 3);
        CHECK_EQUAL(call(moved + page * PAGE), 3);
    }
}

int main(void) {
    for (int is_hot = 0; is_hot <= 1; is_hot++) {
        check_guard(READ_EXECUTE, is_hot);
        check_guard(READ_WRITE_EXECUTE, is_hot);
    }
    return pass();
}

// MADV_DONTFORK and MADV_WIPEONFORK apply to the child, also to code that the parent has run.
#include "children.h"
#include "generated_code.h"

static char *wiped, *code;

static void read_wiped(void) {
    CHECK_EQUAL(*wiped, 0);
}

static void call_missing(void) {
    call(code);
}

int main(void) {
    wiped = map_private(PAGE, READ_WRITE);
    *wiped = 1;
    CHECK(madvise(wiped, PAGE, MADV_WIPEONFORK) == 0);
    CHECK_EXITED(status_of(read_wiped), 0);

    code = map_at(unmapped_page(), PAGE, READ_WRITE);
    write_function(code, 1);
    protect(code, PAGE, READ_EXECUTE);
    CHECK_EQUAL(call(code), 1);
    CHECK(madvise(code, PAGE, MADV_DONTFORK) == 0);
    CHECK_KILLED(status_of(call_missing), SIGSEGV);
    return pass();
}

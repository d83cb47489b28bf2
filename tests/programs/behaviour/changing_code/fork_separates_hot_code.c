// After a fork each process changes its own copy of hot code.
#include "children.h"
#include "generated_code.h"

static char *code;

static void change_in_child(void) {
    CHECK_EQUAL(call(code), 1);
    write_function(code, 2);
    CHECK_EQUAL(call(code), 2);
}

int main(void) {
    code = map_private(PAGE, READ_WRITE_EXECUTE);
    write_function(code, 1);
    make_hot(code, 1);
    CHECK_EXITED(status_of(change_in_child), 0);
    CHECK_EQUAL(call(code), 1);
    write_function(code, 3);
    CHECK_EQUAL(call(code), 3);
    return pass();
}

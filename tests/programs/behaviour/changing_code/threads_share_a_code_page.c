// Several threads patch and call their own functions on one page, and each always gets its own latest result.
// racy
#include "generated_code.h"
#include "workers.h"

static function *functions;

static void *patch_and_call(void *index) {
    function *mine = &functions[(long)index];
    write_function(mine, 0);
    for (int value = 1; value <= 20; value++) {
        *constant_of(mine) = value;
        for (int i = 0; i < (value % 10 == 5 ? HOT_CALLS / 5 : 10); i++)
            CHECK_EQUAL(call(mine), value);
    }
    return NULL;
}

int main(void) {
    functions = (function *)map_private(PAGE, READ_WRITE_EXECUTE);
    run_threads(4, patch_and_call);
    return pass();
}

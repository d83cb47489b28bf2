// Writing to a file changes the code in a shared mapping of it.
#include "generated_code.h"

static int file;

static void rewrite(void *, int value) {
    function new = function_returning(value);
    CHECK_EQUAL(pwrite(file, &new, sizeof new, 0), sizeof new);
}

int main(void) {
    file = memory_file(PAGE);
    check_rewrites(map(NULL, PAGE, READ_EXECUTE, MAP_SHARED, file), rewrite);
    return pass();
}

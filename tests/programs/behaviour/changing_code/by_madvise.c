// MADV_DONTNEED drops a private copy of a page, which brings back the file's code.
#include "generated_code.h"

static void check_reverts(char *code, int protection, bool is_hot) {
    protect(code, PAGE, READ_WRITE);
    write_function(code, 2);
    protect(code, PAGE, protection);
    CHECK_EQUAL(call(code), 2);
    if (is_hot)
        make_hot(code, 2);
    CHECK(madvise(code, PAGE, MADV_DONTNEED) == 0);
    CHECK_EQUAL(call(code), 1);
}

int main(void) {
    int file = memory_file(0);
    function original = function_returning(1);
    CHECK_EQUAL(write(file, &original, sizeof original), sizeof original);
    char *code = map(NULL, PAGE, PROT_READ, MAP_PRIVATE, file);
    for (int is_hot = 0; is_hot <= 1; is_hot++) {
        check_reverts(code, READ_EXECUTE, is_hot);
        check_reverts(code, READ_WRITE_EXECUTE, is_hot);
    }
    return pass();
}

// readv can fill a page of code from its second vector, with no short count.
#include "generated_code.h"
#include <sys/uio.h>

static int file;

static void rewrite(void *code, int value) {
    function both[2] = {[1] = function_returning(value)}, discarded;
    CHECK_EQUAL(pwrite(file, both, sizeof both, 0), sizeof both);
    CHECK_EQUAL(lseek(file, 0, SEEK_SET), 0);
    struct iovec parts[] = {{&discarded, sizeof discarded}, {code, sizeof(function)}};
    CHECK_EQUAL(readv(file, parts, COUNT_OF(parts)), sizeof both);
}

int main(void) {
    file = memory_file(0);
    check_rewrites(map_private(PAGE, READ_WRITE_EXECUTE), rewrite);
    return pass();
}

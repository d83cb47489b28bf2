// A write to /proc/self/mem changes code on a page that is not writable.
#include "generated_code.h"

static int memory;

static void rewrite(void *code, int value) {
    function new = function_returning(value);
    if (value % 2) {
        CHECK_EQUAL(pwrite(memory, &new, sizeof new, (off_t)code), sizeof new);
    } else {
        CHECK_EQUAL(lseek(memory, (off_t)code, SEEK_SET), code);
        CHECK_EQUAL(write(memory, &new, sizeof new), sizeof new);
    }
}

int main(void) {
    memory = open("/proc/self/mem", O_RDWR);
    CHECK(memory >= 0);
    check_rewrites(map_private(PAGE, READ_EXECUTE), rewrite);
    return pass();
}

// An instruction that starts on a read-only page changes when its tail on the next page is written.
#include "generated_code.h"

static void rewrite(void *code, int value) {
    *constant_of(code) = value;
}

int main(void) {
    char *pages = map_private(2 * PAGE, READ_WRITE_EXECUTE);
    char *code = pages + PAGE - ((char *)constant_of(pages) - pages);
    write_function(code, 0);
    protect(pages, PAGE, READ_EXECUTE);
    check_rewrites(code, rewrite);
    return pass();
}

// Code changes when its page is made writable, written, and made executable again.
#include "generated_code.h"

static void rewrite(void *code, int value) {
    protect(code, PAGE, READ_WRITE);
    write_function(code, value);
    protect(code, PAGE, READ_EXECUTE);
}

int main(void) {
    check_rewrites(map_private(PAGE, PROT_NONE), rewrite);
    return pass();
}

// pkey_mprotect changes protections as mprotect does, here to and from execute-only.
#include "generated_code.h"

enum { NO_KEY = -1 };

static void rewrite(void *code, int value) {
    CHECK(syscall(SYS_pkey_mprotect, code, PAGE, READ_WRITE, NO_KEY) == 0);
    write_function(code, value);
    CHECK(syscall(SYS_pkey_mprotect, code, PAGE, PROT_EXEC, NO_KEY) == 0);
}

int main(void) {
    check_rewrites(map_private(PAGE, PROT_NONE), rewrite);
    return pass();
}

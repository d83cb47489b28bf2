// process_vm_writev, aimed at the process itself, changes code.
#include "generated_code.h"
#include <sys/uio.h>

static void rewrite(void *code, int value) {
    function new = function_returning(value);
    struct iovec local = {&new, sizeof new}, remote = {code, sizeof new};
    CHECK_EQUAL(process_vm_writev(getpid(), &local, 1, &remote, 1, 0), sizeof new);
}

int main(void) {
    check_rewrites(map_private(PAGE, READ_WRITE_EXECUTE), rewrite);
    return pass();
}

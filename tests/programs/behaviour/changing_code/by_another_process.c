// Code in shared memory changes when another process writes it.
#include "children.h"
#include "generated_code.h"

static void rewrite(void *code, int value) {
    pid_t child = fork();
    if (child == 0) {
        protect(code, PAGE, READ_WRITE);
        write_function(code, value);
        _exit(0);
    }
    CHECK_EXITED(wait_for(child), 0);
}

int main(void) {
    check_rewrites(map_shared(PAGE, READ_EXECUTE), rewrite);
    return pass();
}

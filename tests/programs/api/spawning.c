// Takes steps 0 to 3: before, in and after a vfork child, and after an exec that fails. Then it aborts.
// build: -no-pie
#include "children.h"
#include "labelled.h"

int main(void) {
    step(0);
    pid_t child = vfork();
    if (child == 0) {
        step(1);
        _exit(0);
    }
    CHECK_EXITED(wait_for(child), 0);
    step(2);
    CHECK_FAILS(execl("/absent", "absent", NULL), ENOENT);
    step(3);
    abort();
}

// A vfork child runs in its parent's memory, mappings included, and the parent waits until it has gone.
#include "children.h"
#include "generated_code.h"

static volatile int global;
static __thread volatile int local_to_thread;
static char *volatile code;

int main(void) {
    for (volatile int round = 1; round <= 20; round++) {
        volatile int on_stack = 0;
        pid_t child = vfork();
        if (child == 0) {
            code = map_private(PAGE, READ_WRITE_EXECUTE);
            write_function(code, round);
            global = local_to_thread = on_stack = call(code);
            _exit(7);
        }
        CHECK(global == round && local_to_thread == round && on_stack == round);
        CHECK_EQUAL(call(code), round);
        CHECK_EXITED(wait_for(child), 7);
    }
    return pass();
}

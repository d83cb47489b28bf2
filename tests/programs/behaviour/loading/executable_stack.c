// A program that asks for an executable stack can run code that it writes there, hot or cold, on any thread.
// build: -Wl,-z,execstack
#include "generated_code.h"
#include "workers.h"

static void *run_on_stack(void *is_hot) {
    function code;
    for (int value = 1; value <= 3; value++) {
        write_function(&code, value);
        CHECK_EQUAL(call(&code), value);
        if (is_hot && value == 2)
            make_hot(&code, value);
    }
    return NULL;
}

int main(void) {
    run_on_stack((void *)true);
    join(start_thread(run_on_stack, (void *)false));
    return pass();
}

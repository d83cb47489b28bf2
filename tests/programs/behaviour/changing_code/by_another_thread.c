// Code that another thread wrote is the code that runs, even if that thread blocks every signal.
// racy
#include "generated_code.h"
#include "kernel_signals.h"
#include "workers.h"

static int next_value;

static void *write_code(void *code) {
    kernel_set_mask(~0UL);
    write_function(code, next_value);
    return NULL;
}

static void rewrite(void *code, int value) {
    next_value = value;
    join(start_thread(write_code, code));
}

int main(void) {
    check_rewrites(map_private(PAGE, READ_WRITE_EXECUTE), rewrite);
    return pass();
}

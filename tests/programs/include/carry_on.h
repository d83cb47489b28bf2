// Work that makes an engine need more memory, a thread and a process, for use after a test has tried to starve it.
#pragma once

#include "children.h"
#include "generated_code.h"
#include "workers.h"

static void *run_new_code(void *) {
    char *code = map_private(PAGE, READ_WRITE_EXECUTE);
    write_function(code, 42);
    CHECK_EQUAL(call(code), 42);
    char text[16];
    snprintf(text, sizeof text, "%g", 0.5);
    CHECK(strtod(text, NULL) == 0.5);
    return NULL;
}

static void run_new_code_on_a_thread(void) {
    run_threads(1, run_new_code);
}

static inline void check_can_carry_on(void) {
    run_new_code_on_a_thread();
    CHECK_EXITED(status_of(run_new_code_on_a_thread), 0);
}

// A fault kills by its own signal when that is unhandled, blocked or ignored, or when its handler faults too.
#include "children.h"
#include "faulting_functions.h"
#include "handlers.h"

static const struct {
    void (*cause)(void);
    int signal;
} cases[] = {{null_write, SIGSEGV}, {divide_by_zero, SIGFPE}, {invalid, SIGILL}, {breakpoint, SIGTRAP}};
static int current;

static void fault_again(int, siginfo_t *, void *) {
    cases[current].cause();
}

int main(void) {
    for (; current < COUNT_OF(cases); current++) {
        int number = cases[current].signal;
        CHECK_KILLED(status_of(cases[current].cause), number);
        signal(number, SIG_IGN);
        CHECK_KILLED(status_of(cases[current].cause), number);
        handle(number, fault_again, 0);
        CHECK_KILLED(status_of(cases[current].cause), number);
        handle(number, do_nothing, 0);
        block(number);
        CHECK_KILLED(status_of(cases[current].cause), number);
    }
    return pass();
}

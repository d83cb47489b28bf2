// The first process of a PID namespace ignores the signals that it sends itself, but each kind of fault kills it.
#include "children.h"
#include "faulting_functions.h"
#include "pages.h"
#include <sched.h>

static void read_past_end_of_file(void) {
    *(volatile char *)map(NULL, PAGE, PROT_READ, MAP_SHARED, memory_file(0));
}

static const struct {
    void (*cause)(void);
    int signal;
} cases[] = {
    {null_write, SIGSEGV}, {divide_by_zero, SIGFPE},        {invalid, SIGILL},
    {breakpoint, SIGTRAP}, {read_past_end_of_file, SIGBUS},
};
static int current;

static void be_the_first_process(void) {
    CHECK_EQUAL(getpid(), 1);
    raise(SIGTERM);
    cases[current].cause();
}

static void watch_a_namespace(void) {
    // Where namespaces are refused, as in many containers, an ordinary child stands in.
    bool has_namespace = unshare(CLONE_NEWUSER | CLONE_NEWPID) == 0;
    puts(has_namespace ? "as the first process" : "namespaces are refused");
    CHECK_KILLED(status_of(has_namespace ? be_the_first_process : cases[current].cause), cases[current].signal);
}

int main(void) {
    for (; current < COUNT_OF(cases); current++)
        CHECK_EXITED(status_of(watch_a_namespace), 0);
    return pass();
}

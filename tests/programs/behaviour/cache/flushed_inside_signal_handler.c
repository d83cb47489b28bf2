// A handler flushes the cache, and then returns to the faulting or interrupted code that was in it.
// bodkin: --cache-size 1
// racy
#include "handlers.h"
#include "long_function.h"

static long_function *add_links;
static volatile int handled;

static void fill(int signal, siginfo_t *info, void *) {
    CHECK_EQUAL(add_links(0), LINKS);
    if (signal == SIGSEGV)
        protect(info->si_addr, PAGE, READ_WRITE);
    handled++;
}

int main(void) {
    add_links = generate_long_function();
    handle(SIGSEGV, fill, 0);
    volatile char *guard = map_private(PAGE, PROT_NONE);
    *guard = 1;
    CHECK_EQUAL(handled, 1);

    handle(SIGALRM, fill, 0);
    alarm_in(1000);
    while (handled < 2) {}

    // Now signals arrive during translation and flushes.
    handle(SIGALRM, do_nothing, 0);
    start_ticking();
    CHECK_EQUAL(add_links(1), LINKS + 1);
    stop_ticking();
    return pass();
}

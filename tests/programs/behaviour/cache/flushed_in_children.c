// A forked child flushes without its parent's other threads, and a vfork child flushes the cache that it shares.
// bodkin: --cache-size 1
// racy
#include "children.h"
#include "long_function.h"
#include "workers.h"

static long_function *add_links;

static void fill(void) {
    CHECK_EQUAL(add_links(0), LINKS);
}

int main(void) {
    add_links = generate_long_function();
    start_thread(spin_forever, NULL);
    CHECK_EXITED(status_of(fill), 0);

    pid_t child = vfork();
    if (child == 0) {
        fill();
        _exit(0);
    }
    CHECK_EXITED(wait_for(child), 0);
    fill();
    return pass();
}

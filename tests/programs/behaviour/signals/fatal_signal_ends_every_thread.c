// A fatal signal from outside, or a crash on one thread, ends a process whose other threads spin and sleep.
// racy
#include "children.h"
#include "files.h"
#include "workers.h"

static struct channel ready;

static void start_others(void) {
    start_thread(spin_forever, NULL);
    start_thread(sleep_forever, NULL);
}

static void wait_to_be_killed(void) {
    start_others();
    send_byte(ready);
    spin_forever(NULL);
}

static void *crash(void *) {
    __builtin_trap();
}

static void crash_on_a_thread(void) {
    start_others();
    join(start_thread(crash, NULL));
}

int main(void) {
    ready = open_pipe();
    pid_t child = start_child(wait_to_be_killed);
    receive_byte(ready);
    CHECK(kill(child, SIGTERM) == 0);
    CHECK_KILLED(wait_for(child), SIGTERM);
    CHECK_KILLED(status_of(crash_on_a_thread), SIGILL);
    return pass();
}

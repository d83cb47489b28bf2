// Under a stream of signals, a system call is neither repeated nor skipped, and one that never blocks never fails.
// racy
#include "handlers.h"
#include <sys/eventfd.h>

static volatile int handled;

static void on_alarm(int, siginfo_t *, void *) {
    if (++handled < 1000)
        alarm_in(20 + handled % 37);
}

int main(void) {
    int counter = eventfd(0, 0);
    handle(SIGALRM, on_alarm, 0);
    alarm_in(100);
    eventfd_t writes = 0, total;
    do {
        CHECK(eventfd_write(counter, 1) == 0);
        writes++;
    } while (handled < 1000);
    CHECK(eventfd_read(counter, &total) == 0);
    CHECK_EQUAL(total, writes);
    return pass();
}

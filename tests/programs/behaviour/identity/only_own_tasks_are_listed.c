// /proc/self/task lists the program's threads and no others.
#include "files.h"
#include "workers.h"

static atomic_int second_tid;

static void *announce_and_sleep(void *) {
    second_tid = gettid();
    return sleep_forever(NULL);
}

int main(void) {
    int tasks[16];
    CHECK_EQUAL(gettid(), getpid());
    CHECK_EQUAL(list_numbers("/proc/self/task", tasks, COUNT_OF(tasks)), 1);
    CHECK_EQUAL(tasks[0], getpid());

    start_thread(announce_and_sleep, NULL);
    YIELD_UNTIL(second_tid != 0);
    CHECK_EQUAL(list_numbers("/proc/self/task", tasks, COUNT_OF(tasks)), 2);
    CHECK(tasks[0] == getpid() && tasks[1] == second_tid);
    return pass();
}

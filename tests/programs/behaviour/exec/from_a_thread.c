// exec on a second thread ends the others and takes over the process's id.
// racy
#include "children.h"
#include "files.h"
#include "workers.h"

static void *exec_now(void *) {
    char pid[16];
    snprintf(pid, sizeof pid, "%d", getpid());
    exec_self(pid);
}

int main(int count, char **arguments) {
    if (count == 1) {
        start_thread(spin_forever, NULL);
        start_thread(sleep_forever, NULL);
        join(start_thread(exec_now, NULL));
        return 1;
    }
    CHECK_EQUAL(gettid(), atoi(arguments[1]));
    int tasks[16];
    CHECK_EQUAL(list_numbers("/proc/self/task", tasks, COUNT_OF(tasks)), 1);
    return pass();
}

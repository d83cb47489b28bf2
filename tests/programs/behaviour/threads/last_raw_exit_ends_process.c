// A process ends when its last thread makes the exit system call, though none calls exit_group.
// racy
#include "children.h"
#include "workers.h"

static volatile pid_t leader;

static void exit_alone(void) {
    syscall(SYS_exit, 5);
}

static void *exit_after_leader(void *) {
    wait_until_cleared(&leader);
    syscall(SYS_exit, 6);
    return NULL;
}

static void exit_before_thread(void) {
    leader = syscall(SYS_set_tid_address, &leader);
    CHECK_EQUAL(leader, getpid());
    start_thread(exit_after_leader, NULL);
    // Kernels differ in whose status they report, so both threads use the same.
    syscall(SYS_exit, 6);
}

int main(void) {
    CHECK_EXITED(status_of(exit_alone), 5);
    CHECK_EXITED(status_of(exit_before_thread), 6);
    return pass();
}

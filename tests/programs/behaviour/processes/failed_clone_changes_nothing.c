// clone and clone3 refuse bad flags, and afterwards system, sigaction and threads still work.
#include "children.h"
#include "handlers.h"
#include "workers.h"
#include <linux/sched.h>

static void check_clone3_refuses(struct clone_args arguments, size_t size) {
    CHECK_EQUAL(syscall(SYS_clone3, &arguments, size), -1);
    // Some containers refuse clone3 outright.
    CHECK(errno == EINVAL || errno == ENOSYS);
}

static void *do_little(void *) {
    return NULL;
}

int main(void) {
    size_t size = sizeof(struct clone_args);
    check_clone3_refuses((struct clone_args){.flags = 1UL << 62}, size);
    check_clone3_refuses((struct clone_args){.flags = CLONE_VM | CLONE_VFORK | 1UL << 62}, size);
    check_clone3_refuses((struct clone_args){.flags = CLONE_VM | CLONE_THREAD}, size);
    check_clone3_refuses((struct clone_args){.stack = (long)&size}, size);
    check_clone3_refuses((struct clone_args){}, 8);
    CHECK_FAILS(syscall(SYS_clone, CLONE_THREAD | CLONE_VM, NULL), EINVAL);
    CHECK_FAILS(syscall(SYS_clone, CLONE_SIGHAND, NULL), EINVAL);

    CHECK_EXITED(system("exit 3"), 3);
    handle(SIGUSR1, do_nothing, 0);
    CHECK(!is_blocked(SIGUSR1) && raise(SIGUSR1) == 0);
    run_threads(2, do_little);
    return pass();
}

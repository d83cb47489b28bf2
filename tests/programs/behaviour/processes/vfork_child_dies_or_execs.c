// The parent carries on however its vfork child goes: by a crash, SIGKILL, a failed exec or a good one.
// racy
#include "children.h"
#include "workers.h"

static void crash(void) {
    set_soft_limit(RLIMIT_CORE, 0);
    __builtin_trap();
}

static void kill_self(void) {
    kill(getpid(), SIGKILL);
}

static void exec_missing(void) {
    CHECK_FAILS(execl("missing", "missing", NULL), ENOENT);
}

static void exec_shell(void) {
    execl("/bin/sh", "sh", "-c", "exit 3", NULL);
}

static int status_after_vfork(void (*body)(void)) {
    pid_t child = vfork();
    if (child == 0) {
        body();
        _exit(7);
    }
    return wait_for(child);
}

static void *check_endings(void *) {
    CHECK_KILLED(status_after_vfork(crash), SIGILL);
    CHECK_KILLED(status_after_vfork(kill_self), SIGKILL);
    CHECK_EXITED(status_after_vfork(exec_missing), 7);
    CHECK_EXITED(status_after_vfork(exec_shell), 3);
    return NULL;
}

int main(void) {
    check_endings(NULL);
    run_threads(3, check_endings);
    return pass();
}

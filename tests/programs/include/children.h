// Starting child processes and checking how they end.
#pragma once

#include "check.h"
#include <sys/resource.h>
#include <sys/wait.h>

#define CHECK_EXITED(status, code) CHECK_EQUAL(status, W_EXITCODE(code, 0))
#define CHECK_KILLED(status, signal) CHECK_EQUAL((status) & ~WCOREFLAG, W_EXITCODE(0, signal))

static inline void set_soft_limit(int resource, rlim_t value) {
    struct rlimit limit;
    CHECK(getrlimit(resource, &limit) == 0);
    limit.rlim_cur = value;
    CHECK(setrlimit(resource, &limit) == 0);
}

static inline rlim_t soft_limit(int resource) {
    struct rlimit limit;
    CHECK(getrlimit(resource, &limit) == 0);
    return limit.rlim_cur;
}

// The child exits with status 0 if the body returns.
static inline pid_t start_child(void (*body)(void)) {
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) {
        set_soft_limit(RLIMIT_CORE, 0);
        body();
        _exit(0);
    }
    return child;
}

static inline int wait_for(pid_t child) {
    CHECK(child > 0);
    int status;
    CHECK_EQUAL(TEMP_FAILURE_RETRY(waitpid(child, &status, __WALL)), child);
    return status;
}

static inline int status_of(void (*body)(void)) {
    return wait_for(start_child(body));
}

// Runs this program again, with one argument.
__attribute__((noreturn)) static inline void exec_self(const char *argument) {
    execl("/proc/self/exe", "self", argument, (char *)NULL);
    fail(__FILE__, __LINE__, "exec of /proc/self/exe");
}

// Signal handlers, masks, alternate stacks and timers.
#pragma once

#include "pages.h"
#include <sys/time.h>
#include <ucontext.h>

#define ALTERNATE_STACK_SIZE (64 * 1024L)

typedef void signal_handler(int signal, siginfo_t *info, void *context);

static inline void handle(int signal, signal_handler *handler, int flags) {
    struct sigaction action = {};
    action.sa_sigaction = handler;
    action.sa_flags = SA_SIGINFO | flags;
    CHECK(sigaction(signal, &action, NULL) == 0);
}

static inline void do_nothing(int, siginfo_t *, void *) {}

static inline struct sigaction action_of(int signal) {
    struct sigaction action;
    CHECK(sigaction(signal, NULL, &action) == 0);
    return action;
}

static inline greg_t *registers_of(void *context) {
    return ((ucontext_t *)context)->uc_mcontext.gregs;
}

static inline sigset_t set_of(int signal) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, signal);
    return set;
}

static inline void block(int signal) {
    sigset_t set = set_of(signal);
    CHECK(sigprocmask(SIG_BLOCK, &set, NULL) == 0);
}

static inline void unblock(int signal) {
    sigset_t set = set_of(signal);
    CHECK(sigprocmask(SIG_UNBLOCK, &set, NULL) == 0);
}

static inline bool is_blocked(int signal) {
    sigset_t set;
    CHECK(sigprocmask(SIG_BLOCK, NULL, &set) == 0);
    return sigismember(&set, signal);
}

static inline bool is_pending(int signal) {
    sigset_t set;
    CHECK(sigpending(&set) == 0);
    return sigismember(&set, signal);
}

// Returns the stack's lowest address.
static inline char *use_alternate_stack(int flags) {
    stack_t stack = {map_private(ALTERNATE_STACK_SIZE, READ_WRITE), flags, ALTERNATE_STACK_SIZE};
    CHECK(sigaltstack(&stack, NULL) == 0);
    return (char *)stack.ss_sp;
}

static inline stack_t alternate_stack(void) {
    stack_t stack;
    CHECK(sigaltstack(NULL, &stack) == 0);
    return stack;
}

static inline bool is_running_on(const char *alternate) {
    return (uintptr_t)__builtin_frame_address(0) - (uintptr_t)alternate < ALTERNATE_STACK_SIZE;
}

// Sends SIGALRM once. A handler that arms the next alarm itself cannot be starved, however slowly it runs.
static inline void alarm_in(long microseconds) {
    struct itimerval timer = {{0, 0}, {0, microseconds}};
    CHECK(setitimer(ITIMER_REAL, &timer, NULL) == 0);
}

// Sends SIGALRM until stopped, so a test need not be ready for any one of them.
static inline void start_ticking(void) {
    struct itimerval timer = {{0, 1000}, {0, 1000}};
    CHECK(setitimer(ITIMER_REAL, &timer, NULL) == 0);
}

static inline void stop_ticking(void) {
    alarm_in(0);
}

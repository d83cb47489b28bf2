// sigsuspend, ppoll, pselect and epoll_pwait run the handler under their own mask, then put the old one back.
#include "handlers.h"
#include <poll.h>
#include <sys/epoll.h>

static volatile int handled;

static void on_signal(int, siginfo_t *, void *context) {
    CHECK(is_blocked(SIGUSR2) && !is_blocked(SIGHUP));
    sigset_t *saved = &((ucontext_t *)context)->uc_sigmask;
    CHECK(sigismember(saved, SIGUSR1) && sigismember(saved, SIGHUP) && !sigismember(saved, SIGUSR2));
    CHECK_EQUAL(registers_of(context)[REG_RAX], -EINTR);
    handled++;
}

static void check_restored(int expected) {
    CHECK_EQUAL(handled, expected);
    CHECK(is_blocked(SIGUSR1) && is_blocked(SIGHUP) && !is_blocked(SIGUSR2));
}

int main(void) {
    handle(SIGUSR1, on_signal, SA_RESTART);
    block(SIGUSR1);
    block(SIGHUP);
    sigset_t temporary = set_of(SIGUSR2);
    struct epoll_event event;

    raise(SIGUSR1);
    CHECK_FAILS(sigsuspend(&temporary), EINTR);
    check_restored(1);
    raise(SIGUSR1);
    CHECK_FAILS(ppoll(NULL, 0, NULL, &temporary), EINTR);
    check_restored(2);
    raise(SIGUSR1);
    CHECK_FAILS(pselect(0, NULL, NULL, NULL, NULL, &temporary), EINTR);
    check_restored(3);
    raise(SIGUSR1);
    CHECK_FAILS(epoll_pwait(epoll_create1(0), &event, 1, -1, &temporary), EINTR);
    check_restored(4);
    CHECK_EQUAL(ppoll(NULL, 0, &(struct timespec){}, &temporary), 0);
    check_restored(4);
    return pass();
}

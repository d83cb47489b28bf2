// The profiling timer and a POSIX timer aimed at one thread both interrupt a program that only computes.
#include "handlers.h"
#include <time.h>

static volatile bool profiled;
static volatile int timer_value;

static void on_profile(int, siginfo_t *, void *) {
    profiled = true;
}

static void on_timer(int, siginfo_t *info, void *) {
    CHECK_EQUAL(info->si_code, SI_TIMER);
    timer_value = info->si_value.sival_int;
}

int main(void) {
    handle(SIGPROF, on_profile, 0);
    CHECK(setitimer(ITIMER_PROF, &(struct itimerval){.it_value.tv_usec = 1000}, NULL) == 0);
    while (!profiled) {}

    handle(SIGRTMIN, on_timer, 0);
    struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGRTMIN, .sigev_value.sival_int = 42};
    event._sigev_un._tid = gettid();
    timer_t timer;
    CHECK(timer_create(CLOCK_MONOTONIC, &event, &timer) == 0);
    CHECK(timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1000000}, NULL) == 0);
    while (timer_value == 0) {}
    CHECK_EQUAL(timer_value, 42);
    return pass();
}

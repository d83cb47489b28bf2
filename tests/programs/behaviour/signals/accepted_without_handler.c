// sigwaitinfo and signalfd take a blocked signal with its information, whichever signal it is.
#include "handlers.h"
#include <sys/signalfd.h>

static void check_accepted(int signal) {
    sigset_t set = set_of(signal);
    block(signal);
    CHECK(sigqueue(getpid(), signal, (union sigval){.sival_int = 7}) == 0);
    siginfo_t info;
    CHECK_EQUAL(sigwaitinfo(&set, &info), signal);
    CHECK(info.si_code == SI_QUEUE && info.si_value.sival_int == 7);
    CHECK_FAILS(sigtimedwait(&set, &info, &(struct timespec){}), EAGAIN);

    int file = signalfd(-1, &set, SFD_NONBLOCK);
    CHECK(kill(getpid(), signal) == 0);
    struct signalfd_siginfo record;
    CHECK_EQUAL(read(file, &record, sizeof record), sizeof record);
    CHECK_EQUAL(record.ssi_signo, signal);
    CHECK_EQUAL(record.ssi_pid, getpid());
    unblock(signal);
}

int main(void) {
    int signals[] = {SIGUSR1, SIGTERM, SIGCHLD, SIGRTMAX, SIGRTMIN, SIGFPE, SIGSEGV};
    for (int i = 0; i < COUNT_OF(signals); i++)
        check_accepted(signals[i]);
    return pass();
}

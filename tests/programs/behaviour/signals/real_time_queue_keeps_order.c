// Real-time signals from another process all arrive, in order and with their values, while the program spins.
// racy
#include "children.h"
#include "handlers.h"

enum { SIGNALS = 1000 };
static volatile int received[2];

static void receive(int signal, siginfo_t *info, void *) {
    CHECK_EQUAL(info->si_code, SI_QUEUE);
    CHECK_EQUAL(info->si_value.sival_int, received[signal - SIGRTMIN]++);
}

static void receive_all(void) {
    while (received[0] < SIGNALS || received[1] < SIGNALS) {}
}

static void send_all(pid_t receiver) {
    for (int value = 0; value < SIGNALS; value++)
        for (int i = 0; i < COUNT_OF(received); i++)
            while (sigqueue(receiver, SIGRTMIN + i, (union sigval){.sival_int = value}) != 0)
                CHECK_EQUAL(errno, EAGAIN);
}

int main(void) {
    handle(SIGRTMIN, receive, 0);
    handle(SIGRTMIN + 1, receive, 0);
    pid_t receiver = start_child(receive_all);
    send_all(receiver);
    CHECK_EXITED(wait_for(receiver), 0);
    return pass();
}

// A signal that arrives just as a read starts to block is still handled: only the handler can end the read.
// racy
#include "files.h"
#include "handlers.h"

static struct channel channel;

static void wake(int, siginfo_t *, void *) {
    send_byte(channel);
}

int main(void) {
    channel = open_pipe();
    handle(SIGALRM, wake, SA_RESTART);
    // The two delays sweep the signal's arrival across the way into the kernel.
    for (int round = 0; round < 3000; round++) {
        alarm_in(1 + round % 23);
        for (volatile int delay = round % 401; delay > 0; delay--) {}
        receive_byte(channel);
    }
    return pass();
}

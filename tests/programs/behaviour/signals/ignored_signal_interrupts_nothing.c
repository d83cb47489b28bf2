// Signals that are ignored, by request or by default, or blocked, do not cut a sleep short.
#include "handlers.h"
#include "workers.h"

static const int signals[] = {SIGUSR1, SIGSEGV, SIGCHLD, SIGURG, SIGWINCH, SIGUSR2, SIGFPE};
static atomic_bool done;

static void *sleeper(void *) {
    for (int i = 0; i < 10; i++)
        CHECK(usleep(2000) == 0);
    done = true;
    return NULL;
}

int main(void) {
    signal(SIGUSR1, SIG_IGN);
    signal(SIGSEGV, SIG_IGN);
    block(SIGUSR2);
    block(SIGFPE);
    pthread_t thread = start_thread(sleeper, NULL);
    while (!done) {
        for (int i = 0; i < COUNT_OF(signals); i++)
            pthread_kill(thread, signals[i]);
        usleep(200);
    }
    join(thread);
    return pass();
}

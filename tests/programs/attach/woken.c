// Waits twice, in pause and in read, and each time only one signal can end that.
#include "target.h"
#include <errno.h>
#include <signal.h>

static volatile int handled;

static void handler(int signal) { handled += signal == SIGUSR1; }

int main(void)
{
    int ends[2];
    REQUIRE(pipe(ends) == 0 && sigaction(SIGUSR1, &(struct sigaction){.sa_handler = handler}, 0) == 0);
    become_ready();
    alarm(60);
    REQUIRE(pause() == -1 && errno == EINTR && handled == 1);
    REQUIRE(read(ends[0], ends, 1) == -1 && errno == EINTR && handled == 2);
    puts("ok");
}

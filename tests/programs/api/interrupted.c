// Takes steps 0 to 299999 under a fast timer, whose handler takes step -1. Prints how often the handler ran.
// build: -no-pie
#include "labelled.h"

static volatile long ticks;

static void on_tick(int number) {
    (void)number;
    ticks++;
    step(-1);
}

int main(void) {
    signal(SIGALRM, on_tick);
    ualarm(200, 200);
    while (ticks == 0) {
    }
    take_steps(0, 300000);
    signal(SIGALRM, SIG_IGN);
    printf("%ld\n", ticks);
}

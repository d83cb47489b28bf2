// Two threads that busy-wait for each other, with no system call, both make progress.
// racy
#include "workers.h"

static atomic_long turn;

static void *take_turns(void *index) {
    for (long mine = (long)index; mine < 20; mine += 2) {
        while (turn != mine) {}
        turn = mine + 1;
    }
    return NULL;
}

int main(void) {
    run_threads(2, take_turns);
    CHECK_EQUAL(turn, 20);
    return pass();
}

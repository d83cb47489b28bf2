// libc's setuid signals every thread with a reserved signal and waits for them all, spinning or asleep.
// racy
#include "workers.h"

int main(void) {
    start_thread(spin_forever, NULL);
    start_thread(sleep_forever, NULL);
    for (int i = 0; i < 10; i++)
        CHECK(setuid(getuid()) == 0);
    return pass();
}

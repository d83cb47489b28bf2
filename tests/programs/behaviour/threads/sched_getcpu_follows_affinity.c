// sched_getcpu is right on every thread, whether libc's rseq registration was accepted or declined.
#include "workers.h"

static void *visit_each_cpu(void *) {
    cpu_set_t allowed, one;
    CHECK(sched_getaffinity(0, sizeof allowed, &allowed) == 0);
    for (int cpu = 0, visited = 0; cpu < CPU_SETSIZE && visited < 4; cpu++) {
        if (!CPU_ISSET(cpu, &allowed))
            continue;
        CPU_ZERO(&one);
        CPU_SET(cpu, &one);
        CHECK(sched_setaffinity(0, sizeof one, &one) == 0);
        CHECK_EQUAL(sched_getcpu(), cpu);
        visited++;
    }
    return NULL;
}

int main(void) {
    run_threads(3, visit_each_cpu);
    visit_each_cpu(NULL);
    return pass();
}

// The vDSO is found and runs, and its clocks lie between two readings from the system call.
#include "check.h"
#include <dlfcn.h>
#include <sys/time.h>
#include <time.h>

static long nanoseconds(struct timespec time) {
    return time.tv_sec * 1000000000 + time.tv_nsec;
}

int main(void) {
    void *vdso = dlopen("linux-vdso.so.1", RTLD_LAZY | RTLD_NOLOAD);
    CHECK(vdso != NULL);
    int (*read_clock)(clockid_t, struct timespec *) = dlsym(vdso, "__vdso_clock_gettime");
    CHECK(read_clock != NULL);

    // For the CPU-time clock the vDSO makes a system call of its own.
    clockid_t clocks[] = {CLOCK_MONOTONIC, CLOCK_MONOTONIC_COARSE, CLOCK_BOOTTIME, CLOCK_THREAD_CPUTIME_ID};
    for (int round = 0; round < 1000; round++) {
        clockid_t clock = clocks[round % COUNT_OF(clocks)];
        struct timespec before, between, after;
        CHECK(syscall(SYS_clock_gettime, clock, &before) == 0);
        CHECK(read_clock(clock, &between) == 0);
        CHECK(syscall(SYS_clock_gettime, clock, &after) == 0);
        CHECK(nanoseconds(before) <= nanoseconds(between) && nanoseconds(between) <= nanoseconds(after));
    }
    struct timeval now;
    CHECK(gettimeofday(&now, NULL) == 0 && now.tv_sec > 0 && time(NULL) > 0);
    return pass();
}

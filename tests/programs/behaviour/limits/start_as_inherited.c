// The program starts with the native run's limits, and reads back what it sets through either system call.
#include "children.h"

int main(void) {
    for (int resource = 0; resource < RLIM_NLIMITS; resource++) {
        struct rlimit limit, again;
        CHECK(getrlimit(resource, &limit) == 0);
        printf("%d: %lu %lu\n", resource, limit.rlim_cur, limit.rlim_max);
        CHECK(syscall(SYS_getrlimit, resource, &again) == 0 && memcmp(&limit, &again, sizeof limit) == 0);
    }
    int resources[] = {RLIMIT_NOFILE, RLIMIT_AS, RLIMIT_DATA, RLIMIT_FSIZE, RLIMIT_STACK};
    for (int i = 0; i < COUNT_OF(resources); i++) {
        rlim_t value = resources[i] == RLIMIT_NOFILE ? 100 : GIB;
        CHECK(syscall(SYS_setrlimit, resources[i], &(struct rlimit){value / 2, value}) == 0);
        CHECK_FAILS(setrlimit(resources[i], &(struct rlimit){value + 1, value}), EINVAL);
        struct rlimit limit;
        CHECK(prlimit(getpid(), resources[i], NULL, &limit) == 0);
        CHECK(limit.rlim_cur == value / 2 && limit.rlim_max == value);
    }
    return pass();
}

// A private membarrier fails until the program itself has registered for it. A forked child inherits the registration.
#include "children.h"
#include <linux/membarrier.h>

static long barrier(int command) {
    return syscall(SYS_membarrier, command, 0, 0);
}

static void check_refused(void) {
    CHECK_FAILS(barrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED), EPERM);
}

static void check_allowed(void) {
    CHECK_EQUAL(barrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED), 0);
}

int main(void) {
    // Linux 6.3 added this command. The output is compared with the native run's.
    enum { GET_REGISTRATIONS = 1 << 9 };
    printf("%ld\n", barrier(GET_REGISTRATIONS));
    check_refused();
    CHECK_EXITED(status_of(check_refused), 0);

    CHECK_EQUAL(barrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED_SYNC_CORE), 0);
    printf("%ld\n", barrier(GET_REGISTRATIONS));
    check_refused();

    CHECK_EQUAL(barrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED), 0);
    printf("%ld\n", barrier(GET_REGISTRATIONS));
    check_allowed();
    CHECK_EXITED(status_of(check_allowed), 0);
    return pass();
}

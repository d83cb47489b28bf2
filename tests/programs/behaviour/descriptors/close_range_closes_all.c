// close_range over every descriptor closes the program's own, and nothing that it needs to carry on.
#include "carry_on.h"

int main(void) {
    int low = dup(STDIN_FILENO), high = fcntl(low, F_DUPFD, 900);
    CHECK(low >= 0 && high >= 0);
    CHECK(close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC) == 0);
    CHECK_EQUAL(fcntl(high, F_GETFD), FD_CLOEXEC);
    CHECK_FAILS(close_range(high, low, 0), EINVAL);

    CHECK(close_range(STDERR_FILENO + 1, ~0U, 0) == 0);
    CHECK_FAILS(close(low), EBADF);
    CHECK_FAILS(close(high), EBADF);
    check_can_carry_on();
    return pass();
}

// The program has exactly the descriptors of a native run, and gets the lowest free number for a new one.
#include "children.h"
#include "files.h"

static void check_only_standard_streams(void) {
    int descriptors[64];
    int listing = STDERR_FILENO + 1;
    CHECK_EQUAL(list_numbers("/proc/self/fd", descriptors, COUNT_OF(descriptors)), listing + 1);
    CHECK_EQUAL(list_numbers("/dev/fd", descriptors, COUNT_OF(descriptors)), listing + 1);
    int limit = soft_limit(RLIMIT_NOFILE);
    for (int i = listing; i < limit; i++) {
        // The middle of a large range would take too long.
        if (i == 2048 && limit > 4096)
            i = limit - 2048;
        CHECK_FAILS(fcntl(i, F_GETFD), EBADF);
    }
}

int main(void) {
    int descriptors[64], count = list_numbers("/proc/self/fd", descriptors, COUNT_OF(descriptors));
    printf("%d descriptors, next %d\n", count, open("/dev/null", O_RDONLY));
    for (int i = 0; i < count; i++)
        if (descriptors[i] > STDERR_FILENO)
            CHECK(close(descriptors[i]) == 0);
    check_only_standard_streams();
    CHECK_EXITED(status_of(check_only_standard_streams), 0);
    return pass();
}

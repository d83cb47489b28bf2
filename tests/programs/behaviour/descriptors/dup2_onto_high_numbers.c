// The program may take any descriptor below its limit, and nothing else then writes to it.
#include "carry_on.h"
#include "files.h"

int main(void) {
    // Some containers allow a billion descriptors, whose table would take gigabytes.
    if (soft_limit(RLIMIT_NOFILE) > 1 << 20)
        set_soft_limit(RLIMIT_NOFILE, 1 << 20);
    write_file("mine", "", 0600);
    int file = open("mine", O_WRONLY), limit = soft_limit(RLIMIT_NOFILE);
    for (int target = limit - 1; target >= limit - 128; target--)
        CHECK_EQUAL(target % 2 ? dup2(file, target) : dup3(file, target, O_CLOEXEC), target);
    CHECK_FAILS(dup2(file, limit), EBADF);
    check_can_carry_on();
    CHECK_EQUAL(write(limit - 1, "own", 3), 3);
    CHECK(file_holds("mine", "own"));
    return pass();
}

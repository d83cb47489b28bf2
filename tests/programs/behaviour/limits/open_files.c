// A program gets exactly as many descriptors as its limit allows, and carries on with none left.
#include "carry_on.h"

enum { LIMIT = 16 };

int main(void) {
    closefrom(STDERR_FILENO + 1);
    CHECK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){LIMIT, LIMIT}) == 0);
    for (int expected = STDERR_FILENO + 1; expected < LIMIT; expected++)
        CHECK_EQUAL(open("/dev/null", O_RDONLY), expected);
    CHECK_FAILS(open("/dev/null", O_RDONLY), EMFILE);
    check_can_carry_on();
    return pass();
}

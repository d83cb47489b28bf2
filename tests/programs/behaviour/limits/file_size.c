// RLIMIT_FSIZE stops the program's own writes with SIGXFSZ, and a limit of zero stops nothing else.
#include "carry_on.h"

static void write_past_limit(void) {
    int file = open("file", O_WRONLY | O_CREAT | O_TRUNC, 0600);
    set_soft_limit(RLIMIT_FSIZE, 3);
    CHECK_EQUAL(write(file, "12345", 5), 3);
    CHECK_FAILS(write(file, "45", 2), EFBIG);
}

static void carry_on_with_no_room(void) {
    set_soft_limit(RLIMIT_FSIZE, 0);
    check_can_carry_on();
}

int main(void) {
    signal(SIGXFSZ, SIG_DFL);
    CHECK_KILLED(status_of(write_past_limit), SIGXFSZ);
    CHECK_EXITED(status_of(carry_on_with_no_room), 0);
    signal(SIGXFSZ, SIG_IGN);
    CHECK_EXITED(status_of(write_past_limit), 0);
    return pass();
}

// exec keeps the pid, limits, folder and open descriptors, closes those marked close-on-exec, and adds none.
#include "children.h"
#include "files.h"

enum { KEPT = 20, CLOSED = 21 };
static const struct {
    int resource;
    rlim_t value;
} limits[] = {
    {RLIMIT_NOFILE, 64}, {RLIMIT_AS, GIB}, {RLIMIT_DATA, 256 * MIB}, {RLIMIT_STACK, MIB}, {RLIMIT_FSIZE, MIB},
};

static int after_exec(pid_t pid) {
    CHECK_EQUAL(getpid(), pid);
    for (int i = 0; i < COUNT_OF(limits); i++)
        CHECK_EQUAL(soft_limit(limits[i].resource), limits[i].value);
    CHECK(strcmp(getcwd(NULL, 0), "/") == 0);
    CHECK_EQUAL(fcntl(KEPT, F_GETFD), 0);
    // The three standard streams, the one kept, and the listing's own.
    int descriptors[64];
    CHECK_EQUAL(list_numbers("/proc/self/fd", descriptors, COUNT_OF(descriptors)), 5);
    return pass();
}

int main(int count, char **arguments) {
    if (count > 1)
        return after_exec(atoi(arguments[1]));
    closefrom(STDERR_FILENO + 1);
    CHECK(dup3(STDIN_FILENO, KEPT, 0) == KEPT && dup3(STDIN_FILENO, CLOSED, O_CLOEXEC) == CLOSED);
    for (int i = 0; i < COUNT_OF(limits); i++)
        set_soft_limit(limits[i].resource, limits[i].value);
    CHECK(chdir("/") == 0);
    char pid[16];
    snprintf(pid, sizeof pid, "%d", getpid());
    exec_self(pid);
}

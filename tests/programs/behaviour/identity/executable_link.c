// Every spelling of /proc/self/exe names the program, for readlink, open and stat.
#include "check.h"
#include <sys/stat.h>

static char *self;
static struct stat expected;

static bool is_self(struct stat status) {
    return status.st_dev == expected.st_dev && status.st_ino == expected.st_ino;
}

static void check_link(int folder, const char *path) {
    char target[PATH_MAX] = {};
    CHECK_EQUAL(readlinkat(folder, path, target, sizeof target), strlen(self));
    CHECK(strcmp(target, self) == 0);
    CHECK_EQUAL(readlinkat(folder, path, target, 3), 3);

    struct stat status;
    CHECK(fstat(openat(folder, path, O_RDONLY), &status) == 0 && is_self(status));
    CHECK(fstatat(folder, path, &status, 0) == 0 && is_self(status));
    CHECK(fstatat(folder, path, &status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISLNK(status.st_mode));
}

int main(int, char **arguments) {
    self = realpath(arguments[0], NULL);
    CHECK(self != NULL && stat(self, &expected) == 0);
    CHECK(strcmp(realpath("/proc/self/exe", NULL), self) == 0);

    char by_pid[64];
    snprintf(by_pid, sizeof by_pid, "/proc/%d/exe", getpid());
    check_link(AT_FDCWD, "/proc/self/exe");
    check_link(AT_FDCWD, by_pid);
    check_link(AT_FDCWD, "/proc/thread-self/exe");
    check_link(open("/proc/self", O_PATH), "exe");
    return pass();
}

// execveat runs a program by descriptor, relative to a folder, and from a memfd, each with an empty environment.
#include "children.h"
#include "pages.h"
#include <sys/auxv.h>
#include <sys/sendfile.h>

static int folder = AT_FDCWD, flags;
static const char *path = "";

static void exec_now(void) {
    CHECK(execveat(folder, path, (char *[]){"self", "again", NULL}, (char *[]){NULL}, flags) == 0);
}

int main(int count, char **) {
    if (count > 1) {
        CHECK(environ[0] == NULL);
        printf("executed as %s\n", (char *)getauxval(AT_EXECFN));
        return 7;
    }
    char *self = realpath("/proc/self/exe", NULL);
    CHECK(self != NULL && symlink(self, "link") == 0);
    folder = open(self, O_RDONLY | O_CLOEXEC);
    flags = AT_EMPTY_PATH;
    CHECK_EXITED(status_of(exec_now), 7);

    int copy = memfd_create("copy", MFD_CLOEXEC);
    CHECK(sendfile(copy, folder, NULL, GIB) > 0);
    folder = copy;
    CHECK_EXITED(status_of(exec_now), 7);

    folder = open(".", O_PATH | O_CLOEXEC);
    path = "link";
    flags = 0;
    CHECK(chdir("/") == 0);
    CHECK_EXITED(status_of(exec_now), 7);
    CHECK_FAILS(execveat(folder, path, (char *[]){"self", NULL}, environ, AT_SYMLINK_NOFOLLOW), ELOOP);
    return pass();
}

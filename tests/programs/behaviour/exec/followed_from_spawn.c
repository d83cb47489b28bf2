// Following exec from posix_spawn, through a shell and back to this program, leaves the parent intact.
// bodkin: --follow-exec
#include "children.h"
#include <spawn.h>

int main(int count, char **) {
    if (count > 1)
        return 7;
    char *arguments[] = {"sh", "-c", "exec \"$0\" again", realpath("/proc/self/exe", NULL), NULL};
    for (int i = 0; i < 3; i++) {
        pid_t child;
        CHECK_EQUAL(posix_spawn(&child, "/bin/sh", NULL, NULL, arguments, environ), 0);
        CHECK_EXITED(wait_for(child), 7);
        CHECK_EQUAL(posix_spawn(&child, "missing", NULL, NULL, arguments, environ), ENOENT);
    }
    return pass();
}

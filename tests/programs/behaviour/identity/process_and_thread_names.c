// comm is the program's name, a new thread inherits its creator's, and each thread can change its own.
#include "files.h"
#include "workers.h"
#include <sys/prctl.h>

enum { NAME_SIZE = 16 };

static void check_name(const char *expected) {
    char name[NAME_SIZE];
    CHECK(prctl(PR_GET_NAME, name) == 0 && strncmp(name, expected, NAME_SIZE - 1) == 0);
}

static void *rename_thread(void *) {
    check_name("renamed");
    CHECK_EQUAL(pthread_setname_np(pthread_self(), "worker"), 0);
    CHECK(file_holds("/proc/thread-self/comm", "worker\n"));
    return NULL;
}

int main(int, char **arguments) {
    check_name(basename(arguments[0]));
    char comm[2 * NAME_SIZE];
    snprintf(comm, sizeof comm, "%.*s\n", NAME_SIZE - 1, basename(arguments[0]));
    CHECK(file_holds("/proc/self/comm", comm));

    CHECK(prctl(PR_SET_NAME, "renamed") == 0);
    run_threads(1, rename_thread);
    CHECK(file_holds("/proc/self/comm", "renamed\n"));
    return pass();
}

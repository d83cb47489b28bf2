// /proc/self/cmdline and environ show the program's own strings, and follow it when it overwrites them.
#include "files.h"

static void check_file(const char *path, char **strings) {
    static char content[MIB];
    size_t length = read_file(path, content, sizeof content);
    char *next = content;
    for (; *strings != NULL; strings++, next += strlen(next) + 1)
        CHECK(strcmp(next, *strings) == 0);
    CHECK_EQUAL(next - content, length);
}

int main(int count, char **arguments) {
    CHECK_EQUAL(count, 1);
    check_file("/proc/self/cmdline", arguments);
    check_file("/proc/self/environ", environ);

    // Servers set their title this way, relying on the environment lying straight after the arguments.
    CHECK(environ[0] == NULL || environ[0] == arguments[0] + strlen(arguments[0]) + 1);
    memset(arguments[0], 'x', strlen(arguments[0]));
    check_file("/proc/self/cmdline", arguments);
    return pass();
}

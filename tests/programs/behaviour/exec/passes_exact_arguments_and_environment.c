// The new program gets exactly the bytes that were passed, and variables meant for .NET act on nothing.
#include "files.h"

static char *const arguments[] = {"another name", "", "--help", "--", "\xff\xfe", NULL};
static char *const environment[] = {
    "BYTES=\xc3\x28", "no equals sign", "TWICE=1", "TWICE=2", "DOTNET_GCHeapHardLimit=1000", "DOTNET_gcServer=1", NULL,
};

static void check_same(char *const *actual, char *const *expected, const char *proc_file) {
    char content[PAGE], *next = content;
    size_t length = read_file(proc_file, content, sizeof content);
    for (; *expected != NULL; actual++, expected++, next += strlen(next) + 1) {
        CHECK(*actual != NULL && strcmp(*actual, *expected) == 0);
        CHECK(strcmp(next, *expected) == 0);
    }
    CHECK(*actual == NULL);
    CHECK_EQUAL(next - content, length);
}

int main(int count, char **actual) {
    if (count == 1)
        CHECK(execve("/proc/self/exe", arguments, environment) == 0);
    check_same(actual, arguments, "/proc/self/cmdline");
    check_same(environ, environment, "/proc/self/environ");
    return pass();
}

// LD_PRELOAD loads its library into the new program, once.
// library: preloaded.c
// bodkin: --follow-exec
#include "children.h"
#include <dlfcn.h>
#include <libgen.h>

int main(int count, char **) {
    CHECK_EQUAL(dlsym(RTLD_DEFAULT, "is_preloaded") != NULL, count > 1);
    if (count > 1)
        return pass();
    char *library;
    CHECK(asprintf(&library, "%s/libpreloaded.so", dirname(realpath("/proc/self/exe", NULL))) > 0);
    CHECK(setenv("LD_PRELOAD", library, true) == 0);
    exec_self("again");
}

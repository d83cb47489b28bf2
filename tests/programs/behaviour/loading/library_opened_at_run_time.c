// A library opened with dlopen runs its constructor, has storage on each thread, and calls back into the program.
// library: plugin.c
#include "workers.h"
#include <dlfcn.h>

static int (*count_and_apply)(int (*callback)(int));

static int twice(int number) {
    return 2 * number;
}

static void *use_library(void *) {
    CHECK_EQUAL(count_and_apply(twice), 102);
    CHECK_EQUAL(count_and_apply(twice), 104);
    return NULL;
}

int main(void) {
    void *library = dlopen("$ORIGIN/libplugin.so", RTLD_LAZY);
    CHECK(library != NULL);
    count_and_apply = dlsym(library, "count_and_apply");
    use_library(NULL);
    run_threads(2, use_library);
    return pass();
}

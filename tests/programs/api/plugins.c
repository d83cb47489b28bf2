// Loads, calls and unloads a library twice, taking a step after each time. Prints the address of its function.
// build: -no-pie -Wl,-rpath,$ORIGIN
// library: plugin.c
#include "labelled.h"
#include <dlfcn.h>

int main(void) {
    for (int round = 0; round < 2; round++) {
        void *library = dlopen("libplugin.so", RTLD_NOW);
        CHECK(library != NULL);
        int (*answer)(int) = dlsym(library, "plugin_answer");
        printf("%p\n", answer);
        CHECK_EQUAL(answer(round), round + 2);
        dlclose(library);
        step(round);
    }
}

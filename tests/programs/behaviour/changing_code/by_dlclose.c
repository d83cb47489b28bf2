// After dlclose, another library loaded at the same address runs its own code.
// library: one.c
// library: two.c
#include "generated_code.h"
#include <dlfcn.h>

static void check_library(const char *path, int expected, bool is_hot) {
    void *library = dlopen(path, RTLD_NOW);
    CHECK(library != NULL);
    void *answer = dlsym(library, "answer");
    CHECK_EQUAL(call(answer), expected);
    if (is_hot)
        make_hot(answer, expected);
    CHECK(dlclose(library) == 0);
}

int main(void) {
    for (int round = 0; round < 5; round++) {
        check_library("$ORIGIN/libone.so", 1, round == 3);
        check_library("$ORIGIN/libtwo.so", 2, false);
    }
    return pass();
}

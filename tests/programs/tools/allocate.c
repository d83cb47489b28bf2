// Allocates and frees, loads and unloads a library twice, and prints what a trace of the first part must hold.
// build: -fno-builtin -Wno-use-after-free
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int main(void)
{
    // The first call sets the allocator up.
    free(malloc(1));

    void *small = malloc(0x123);
    void *large = malloc(0x456789);
    void *impossible = malloc(PTRDIFF_MAX);
    free(small);
    free(impossible);
    free(large);
    printf("malloc(0x123)\n  returns %p\nmalloc(0x456789)\n  returns %p\n", small, large);
    printf("malloc(0x7fffffffffffffff)\n  returns 0\nfree(%p)\nfree(0)\nfree(%p)\n", small, large);

    for (int i = 0; i < 2; i++) {
        void *library = dlopen("libm.so.6", RTLD_NOW);
        if (library == NULL || dlclose(library) != 0) {
            return 1;
        }
    }
    return 0;
}

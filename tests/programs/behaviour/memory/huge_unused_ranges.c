// A program may unmap or reserve terabytes that it knows to be unused, as sanitizers and WebAssembly runtimes do.
// build: -fPIE -pie
#include "generated_code.h"
#include "workers.h"

#define TIB (1L << 40)

static void *run_new_code(void *) {
    char *code = map_private(PAGE, READ_WRITE_EXECUTE);
    write_function(code, 42);
    CHECK_EQUAL(call(code), 42);
    return NULL;
}

int main(void) {
    unmap((void *)MIB, 16 * TIB);
    run_threads(1, run_new_code);

    char *shadow = map_at((void *)(2 * GIB), 16 * TIB, PROT_NONE);
    protect(shadow + TIB, PAGE, READ_WRITE);
    shadow[TIB] = 1;
    CHECK(madvise(shadow, 16 * TIB, MADV_DONTNEED) == 0);
    CHECK_EQUAL(shadow[TIB], 0);
    run_threads(1, run_new_code);
    unmap(shadow, 16 * TIB);

    unmap(map_private(8 * TIB, PROT_NONE), 8 * TIB);
    return pass();
}

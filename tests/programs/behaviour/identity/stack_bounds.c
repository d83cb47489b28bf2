// pthread_getattr_np gives bounds that hold the running stack, and nearly all of that range can be used.
#include "children.h"
#include "workers.h"

static void *check_bounds(void *) {
    pthread_attr_t attributes;
    char *lowest, *here = __builtin_frame_address(0);
    size_t size;
    CHECK_EQUAL(pthread_getattr_np(pthread_self(), &attributes), 0);
    CHECK_EQUAL(pthread_attr_getstack(&attributes, (void **)&lowest, &size), 0);
    CHECK(lowest < here && here < lowest + size);
    CHECK(size <= soft_limit(RLIMIT_STACK) && size >= MIB);

    // The margin leaves room for the kernel's guard gap.
    size_t depth = (size < 8 * MIB ? size : 8 * MIB) / 4 * 3;
    volatile char deep[depth];
    for (long i = depth - 1; i >= 0; i -= PAGE)
        deep[i] = 1;
    CHECK_EQUAL(deep[depth - 1], 1);
    return NULL;
}

int main(void) {
    check_bounds(NULL);
    run_threads(1, check_bounds);
    return pass();
}

// The program's heap stays intact on several threads, while a tool's callbacks allocate too.
// racy
#include "workers.h"

static void *allocate(void *index) {
    struct {
        char *memory;
        size_t size;
    } blocks[32] = {};
    unsigned seed = (long)index;
    for (int round = 0; round < 2000; round++) {
        int slot = rand_r(&seed) % COUNT_OF(blocks);
        char *old = blocks[slot].memory;
        CHECK(old == NULL || (old[0] == slot && memcmp(old, old + 1, blocks[slot].size - 1) == 0));
        free(old);
        blocks[slot].size = 1 + rand_r(&seed) % 2000;
        blocks[slot].memory = memset(malloc(blocks[slot].size), slot, blocks[slot].size);
    }
    return NULL;
}

int main(void) {
    run_threads(4, allocate);
    return pass();
}

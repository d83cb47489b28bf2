// libc's vectorised memcpy, memset and strlen, which use every vector and mask register, are right at each size.
// build: -fno-builtin
#include "check.h"

int main(void) {
    static char source[2 * PAGE], destination[2 * PAGE];
    for (int size = 0; size < PAGE + 100; size += 1 + size / 16) {
        char *from = source + size % 61, *to = destination + size % 59, value = 1 + size % 100;
        memset(destination, 0, sizeof destination);
        memset(from, value, size);
        memcpy(to, from, size);
        for (int i = 0; i < size; i++)
            CHECK_EQUAL(to[i], value);
        CHECK_EQUAL(strlen(to), size);
    }
    return pass();
}

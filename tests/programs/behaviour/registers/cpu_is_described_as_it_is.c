// cpuid, xgetbv and the segment selectors read as they do natively.
#include "check.h"
#include <cpuid.h>

enum { FEATURES_LEAF = 1, EXTENDED_FEATURES_LEAF = 7, XSAVE_LEAF = 0xd };

int main(void) {
    unsigned a, b, c, d;
    __cpuid(FEATURES_LEAF, a, b, c, d);
    printf("features %x %x %x\n", a, c, d);
    CHECK(d & bit_SSE2);
    if (c & bit_OSXSAVE) {
        __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
        printf("enabled state %x %x\n", a, d);
        __cpuid_count(XSAVE_LEAF, 0, a, b, c, d);
        printf("state size %u\n", b);
    }
    __cpuid_count(EXTENDED_FEATURES_LEAF, 0, a, b, c, d);
    printf("extended features %x %x %x\n", b, c, d);
    __asm__("mov %%cs, %0; mov %%ss, %1; mov %%fs, %2; mov %%gs, %3" : "=r"(a), "=r"(b), "=r"(c), "=r"(d));
    printf("selectors %x %x %x %x\n", a, b, c, d);
    return pass();
}

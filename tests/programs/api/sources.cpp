// A function with two levels of inlined ones. Prints where it was loaded.
// build: -g -fPIE -pie -Wl,--build-id
#include <cstdio>

extern "C" char __executable_start[];
volatile int sink;

__attribute__((always_inline)) static inline void inner(int value) {
    sink = value * 3;
}

__attribute__((always_inline)) static inline void middle(int value) {
    inner(value + 1);
    sink = value;
}

namespace shapes {
__attribute__((noipa)) void outer(int value) {
    middle(value);
    sink = 0;
}
}

int main() {
    shapes::outer(1);
    std::printf("%p\n", __executable_start);
}

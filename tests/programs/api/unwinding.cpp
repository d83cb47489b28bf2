// Throws through a function a thousand times and returns from it once, and scales a double. Prints "1000 8 7.5".
// build: -no-pie
#include <cstdio>

extern "C" __attribute__((noipa)) long escape(long value) {
    if (value != 7) {
        throw value;
    }
    return value + 1;
}

extern "C" __attribute__((noipa)) double scale(double value, long factor) {
    return value * factor;
}

int main() {
    int caught = 0;
    for (int i = 0; i < 1000; i++) {
        try {
            escape(0);
        } catch (long) {
            caught++;
        }
    }
    std::printf("%d %ld %g\n", caught, escape(7), scale(2.5, 3));
}

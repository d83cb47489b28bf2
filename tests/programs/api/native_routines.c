// Takes ten steps, numbered from zero. It also holds some functions that only the tool calls, as analysis routines.
// build: -no-pie -O2 -fno-stack-protector -fpatchable-function-entry=8
#include "labelled.h"

void add(long *total, unsigned long number) {
    *total += number;
}

bool is_odd(unsigned long number) {
    return number & 1;
}

void add_on_stack(long *total, unsigned long number) {
    volatile unsigned long copy = number;
    *total += copy;
}

void add_half(long *total, unsigned long number) {
    *total += (long)((int)number * 0.5);
}

void add_digits(long *total, int a, int b, int c, int d, int e, signed char f, short g, int h, unsigned long number) {
    *total += ((((((((a * 10L + b) * 10 + c) * 10 + d) * 10 + e) * 10 + f) * 10 + g) * 10 + h) * 10) + number;
}

int main(void) {
    take_steps(0, 10);
    return 0;
}

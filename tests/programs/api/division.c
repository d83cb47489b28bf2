// Divides by a register and by memory, and prints quotients and remainders. With an argument it divides by zero.
#include <stdio.h>

int main(int count, char **arguments) {
    (void)arguments;
    unsigned low = 47, high = 0, divisor = count == 1 ? 5 : 0;
    __asm__ volatile("divl %2" : "+a"(low), "+d"(high) : "r"(divisor) : "cc");
    printf("%u %u\n", low, high);

    unsigned long wide_low = 7, wide_high = 1, wide_divisor = 1UL << 32;
    __asm__ volatile("divq %2" : "+a"(wide_low), "+d"(wide_high) : "m"(wide_divisor) : "cc");
    printf("%lx %lu\n", wide_low, wide_high);
}

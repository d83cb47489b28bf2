// Holds known floating-point state between two labels, then prints it: "1.5 2.5 1 1f80".
// build: -no-pie
#include <stdio.h>

int main(void) {
    double vector[2] = {1.5, 2.5};
    double stacked;
    unsigned control;
    __asm__ volatile("movupd %0, %%xmm5\n"
                     "fld1\n"
                     "loaded: nop\n"
                     "later: nop\n"
                     "movupd %%xmm5, %0\n"
                     "fstpl %1\n"
                     "stmxcsr %2"
                     : "+m"(vector), "=m"(stacked), "=m"(control)
                     :
                     : "xmm5", "st");
    printf("%g %g %g %x\n", vector[0], vector[1], stacked, control);
}

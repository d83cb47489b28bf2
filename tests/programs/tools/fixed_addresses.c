// Sorts, recurses and copies on a stack of its own, so that every address is the same under any engine.
// build: -nostdlib -static -fno-stack-protector -fno-builtin
#include <sys/syscall.h>

enum { COUNT = 300 };

static unsigned numbers[COUNT];
static unsigned copy[COUNT];
static unsigned short histogram[16];
char stack[1 << 16] __attribute__((aligned(16)));

static long system_call(long number, long first, long second, long third)
{
    __asm__ volatile("syscall" : "+a"(number) : "D"(first), "S"(second), "d"(third) : "rcx", "r11", "memory");
    return number;
}

__attribute__((noinline)) static unsigned fibonacci(unsigned n)
{
    return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2);
}

static void sort(void)
{
    for (int i = 1; i < COUNT; i++) {
        unsigned value = numbers[i];
        int j = i;
        for (; j > 0 && numbers[j - 1] > value; j--) {
            numbers[j] = numbers[j - 1];
        }
        numbers[j] = value;
    }
}

void run(void)
{
    unsigned state = fibonacci(14);
    for (int i = 0; i < COUNT; i++) {
        numbers[i] = state = state * 1664525 + 1013904223;
        histogram[state >> 28]++;
    }
    sort();

    void *to = copy, *from = numbers;
    long left = COUNT;
    __asm__ volatile("rep movsl" : "+D"(to), "+S"(from), "+c"(left) : : "memory");
    __asm__ volatile("rep stosb" : "+D"(to), "+c"(left) : : "memory");
    __asm__ volatile("movups %1, %%xmm0\n movups %%xmm0, %0" : "=m"(copy) : "m"(numbers) : "xmm0");

    system_call(SYS_write, 1, (long)histogram, sizeof histogram);
    system_call(SYS_close, 12345, 0, 0);
    system_call(SYS_exit_group, 0, 0, 0);
}

__asm__(".globl _start\n"
        "_start: lea stack + (1 << 16)(%rip), %rsp\n"
        "call run");

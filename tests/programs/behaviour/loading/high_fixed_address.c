// A program linked at a fixed address above 4 GiB is loaded there.
// build: -fPIE -static -nostdlib -Wl,-Ttext-segment=0x123400000000
#include <stdint.h>
#include <sys/syscall.h>
#include <unistd.h>

static void system_call(long number, long first, const void *second, long third) {
    __asm__ volatile("syscall" : "+a"(number) : "D"(first), "S"(second), "d"(third) : "rcx", "r11", "memory");
}

void _start(void) {
    static const char message[] = "PASS\n";
    if ((uintptr_t)message >> 32 == 0x1234)
        system_call(SYS_write, STDOUT_FILENO, message, sizeof message - 1);
    system_call(SYS_exit, 0, NULL, 0);
}

// All of ymm0 to ymm15 survive a system call, and a signal whose handler clears them.
#include "handlers.h"

static char before[16][32], after[16][32];

static void clear_vectors(int, siginfo_t *, void *) {
    __asm__ volatile("vzeroall");
}

// Signal 0 makes the system call and sends nothing.
__attribute__((noipa)) static void load_signal_and_store(long pid, long signal) {
    long number = SYS_kill;
    __asm__ volatile(R"(
        .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
        vmovdqu 32 * \n(%[before]), %%ymm\n
        .endr
        syscall
        .irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
        vmovdqu %%ymm\n, 32 * \n(%[after])
        .endr)"
                     : "+a"(number)
                     : "D"(pid), "S"(signal), [before] "r"(before), [after] "r"(after)
                     : "rcx", "r11", "memory");
}

int main(void) {
    REQUIRE_CPU("avx2");
    handle(SIGUSR1, clear_vectors, 0);
    for (int round = 0; round < 10; round++) {
        for (size_t i = 0; i < sizeof before; i++)
            ((char *)before)[i] = rand();
        load_signal_and_store(getpid(), round % 2 ? SIGUSR1 : 0);
        CHECK(memcmp(before, after, sizeof before) == 0);
    }
    return pass();
}

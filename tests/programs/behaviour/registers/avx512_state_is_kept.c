// All 32 zmm registers and the 8 mask registers survive a system call, and a signal whose handler clears them.
#include "handlers.h"

#define EACH_VECTOR ".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n"
#define EACH_MASK ".irp n, 0,1,2,3,4,5,6,7\n"

static struct {
    char vectors[32][64];
    uint64_t masks[8];
} before, after;

static void clear_vectors(int, siginfo_t *, void *) {
    __asm__ volatile(EACH_VECTOR "vpxord %zmm\\n, %zmm\\n, %zmm\\n\n.endr");
    __asm__ volatile(EACH_MASK "kxorq %k\\n, %k\\n, %k\\n\n.endr");
}

// Signal 0 makes the system call and sends nothing.
__attribute__((noipa)) static void load_signal_and_store(long pid, long signal) {
    long number = SYS_kill;
    __asm__ volatile(EACH_VECTOR "vmovdqu64 64 * \\n(%[before]), %%zmm\\n\n.endr\n"
                     EACH_MASK "kmovq %c[masks] + 8 * \\n(%[before]), %%k\\n\n.endr\n"
                     "syscall\n"
                     EACH_VECTOR "vmovdqu64 %%zmm\\n, 64 * \\n(%[after])\n.endr\n"
                     EACH_MASK "kmovq %%k\\n, %c[masks] + 8 * \\n(%[after])\n.endr"
                     : "+a"(number)
                     : "D"(pid), "S"(signal), [before] "r"(&before), [after] "r"(&after),
                       [masks] "i"(sizeof before.vectors)
                     : "rcx", "r11", "memory");
}

int main(void) {
    REQUIRE_CPU("avx512bw");
    handle(SIGUSR1, clear_vectors, 0);
    for (int round = 0; round < 10; round++) {
        for (size_t i = 0; i < sizeof before; i++)
            ((char *)&before)[i] = rand();
        load_signal_and_store(getpid(), round % 2 ? SIGUSR1 : 0);
        CHECK(memcmp(&before, &after, sizeof before) == 0);
    }
    return pass();
}

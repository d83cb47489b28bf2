// A handler runs with the program's fs and gs bases, even a foreign fs, and its change to gs outlasts it.
// build: -fno-stack-protector -Wl,-z,now
#include "handlers.h"
#include "segments.h"

static long foreign_storage[64] = {1}, first = 2, second = 3;
static volatile long seen_through_fs, seen_through_gs;

static void on_signal(int, siginfo_t *, void *) {
    __asm__ volatile("mov %%fs:0, %0" : "=r"(seen_through_fs));
    seen_through_gs = load_through_gs(0);
    set_gs_base(&second);
}

int main(void) {
    CHECK_EQUAL(gs_base(), 0);
    handle(SIGUSR1, on_signal, 0);
    set_gs_base(&first);
    uintptr_t original = fs_base();
    syscall(SYS_arch_prctl, ARCH_SET_FS, foreign_storage);
    kill(getpid(), SIGUSR1);
    syscall(SYS_arch_prctl, ARCH_SET_FS, original);
    CHECK(seen_through_fs == 1 && seen_through_gs == 2);
    CHECK_EQUAL(load_through_gs(0), 3);
    return pass();
}

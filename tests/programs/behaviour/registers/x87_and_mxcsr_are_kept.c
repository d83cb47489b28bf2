// The x87 stack, both rounding modes and the sticky exception flags survive a system call and a signal, whose
// handler starts with the defaults.
// build: -lm
#include "handlers.h"
#include <fenv.h>
#include <xmmintrin.h>

static volatile int handled;

static void disturb(int, siginfo_t *, void *context) {
    CHECK(fegetround() == FE_TONEAREST && _mm_getcsr() == _MM_MASK_MASK);
    CHECK_EQUAL(((ucontext_t *)context)->uc_mcontext.fpregs->mxcsr & _MM_ROUND_MASK, _MM_ROUND_UP);
    fesetround(FE_DOWNWARD);
    __asm__ volatile("fninit");
    handled++;
}

int main(void) {
    handle(SIGUSR1, disturb, 0);
    pid_t pid = getpid();
    fesetround(FE_UPWARD);
    unsigned control = _MM_MASK_MASK | _MM_ROUND_UP | _MM_FLUSH_ZERO_ON | _MM_EXCEPT_OVERFLOW;
    _mm_setcsr(control);

    long result = SYS_kill;
    long double top = 1.5L, next = 2.5L;
    __asm__ volatile("syscall" : "+a"(result), "+t"(top), "+u"(next) : "D"(pid), "S"(SIGUSR1) : "rcx", "r11", "memory");
    CHECK_EQUAL(handled, 1);
    CHECK(top == 1.5L && next == 2.5L);
    CHECK_EQUAL(fegetround(), FE_UPWARD);
    CHECK_EQUAL(_mm_getcsr(), control);

    // With every exception unmasked, floating-point work on the program's behalf must not trap.
    _mm_setcsr(0);
    CHECK_EQUAL(getpid(), pid);
    CHECK_EQUAL(_mm_getcsr(), 0);
    return pass();
}

// Tags are exact when a fault or a signal interrupts, and travel through the handler's frame.
#include "taint.h"
#include <signal.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <ucontext.h>

enum { PAGE = 4096, IN_REGISTER = 100, IN_MEMORY = 1000, LARGE = 1 << 20 };

static char *guarded;
static uint64_t value[4], result[4], other;
static volatile sig_atomic_t ticks;

// The exchange has not happened yet, but the instructions before it have.
static void on_exchange(int signal, siginfo_t *information, void *context)
{
    (void)signal, (void)information;
    mcontext_t *machine = &((ucontext_t *)context)->uc_mcontext;
    EXPECT_COPY(&machine->gregs[REG_RAX], 8, IN_REGISTER);
    EXPECT_COPY(&machine->gregs[REG_RDX], 8, IN_REGISTER);
    EXPECT_COPY(&machine->fpregs->_xmm[3], 16, IN_REGISTER);
    EXPECT_CLEAN(&machine->gregs[REG_RIP], 8);
    EXPECT_COPY(guarded, 8, IN_MEMORY);
    __asm__ volatile("movups %%xmm3, %0; xor %%edx, %%edx" : "=m"(result) :: "rdx");
    EXPECT_CLEAN(result, 16);
    machine->gregs[REG_R8] = other;
    mprotect(guarded, PAGE, PROT_READ | PROT_WRITE);
}

static void on_copy(int signal, siginfo_t *information, void *context)
{
    (void)signal, (void)information;
    size_t done = (char *)((ucontext_t *)context)->uc_mcontext.gregs[REG_RDI] - (guarded - PAGE);
    EXPECT_COPY(guarded - PAGE, done, IN_MEMORY);
    EXPECT_CLEAN(guarded - PAGE + done, 2 * PAGE - done);
    mprotect(guarded, PAGE, PROT_READ | PROT_WRITE);
}

static void on_tick(int signal, siginfo_t *information, void *context)
{
    (void)signal, (void)information, (void)context;
    char *to = (char *)result;
    size_t size = sizeof result;
    __asm__ volatile("rep stosb; pxor %%xmm0, %%xmm0" : "+D"(to), "+c"(size) : "a"(0) : "memory", "xmm0");
    ticks++;
}

static void handle(int signal, void (*handler)(int, siginfo_t *, void *))
{
    sigaction(signal, &(struct sigaction){.sa_sigaction = handler, .sa_flags = SA_SIGINFO}, NULL);
}

static void copy(void *to, const void *from, size_t size)
{
    __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(size) :: "memory");
}

static void check_fault(void)
{
    mark(value, sizeof value, IN_REGISTER);
    mark(&other, sizeof other, 0);
    mark(guarded, 8, IN_MEMORY);
    handle(SIGSEGV, on_exchange);
    mprotect(guarded, PAGE, PROT_READ);
    __asm__ volatile("movups (%0), %%xmm3; mov (%0), %%rdx; mov %%rdx, %%rax; xchg %%rax, (%1); mov $0, %%edx;"
                     "mov %%rax, (%2); mov %%r8, 8(%2); movups %%xmm3, 16(%2)"
                     :: "b"(value), "S"(guarded), "D"(result) : "rax", "rdx", "r8", "xmm3", "memory");
    EXPECT_COPY(guarded, 8, IN_REGISTER);
    EXPECT_COPY(&result[0], 8, IN_MEMORY);
    EXPECT_COPY(&result[1], 8, 0);
    EXPECT_COPY(&result[2], 16, IN_REGISTER);
}

static void check_faulting_repeat(void)
{
    static char source[2 * PAGE];
    memset(guarded, 0, PAGE);
    mark(source, sizeof source, IN_MEMORY);
    handle(SIGSEGV, on_copy);
    mprotect(guarded, PAGE, PROT_READ);
    copy(guarded - PAGE, source, sizeof source);
    EXPECT_COPY(guarded - PAGE, sizeof source, IN_MEMORY);
}

static void check_timer(void)
{
    static char source[LARGE], target[LARGE];
    mark(source, LARGE, IN_MEMORY);
    handle(SIGALRM, on_tick);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 2000}, {0, 2000}}, NULL);
    while (ticks < 100) {
        memset(target, 0, LARGE);
        for (int i = 0; i < 8; i++) {
            copy(target + i * (LARGE / 8), source + i * (LARGE / 8), LARGE / 8);
        }
        EXPECT_COPY(target, 64, IN_MEMORY);
        EXPECT_COPY(target + LARGE - 64, 64, IN_MEMORY + LARGE - 64);
        for (int i = 0; i < LARGE; i += PAGE) {
            EXPECT_COPY(target + i, 2, IN_MEMORY + i);
        }
        uint64_t kept[3];
        __asm__ volatile("mov (%0), %%rax; movups (%0), %%xmm0; mov $100000, %%ecx;"
                         "1: push %%rax; bswap %%rax; pop %%rax; pshufd $0x4e, %%xmm0, %%xmm0; dec %%ecx; jnz 1b;"
                         "mov %%rax, (%1); movups %%xmm0, 8(%1)"
                         :: "b"(value), "D"(kept) : "rax", "rcx", "xmm0", "memory");
        EXPECT_COPY(&kept[0], 8, IN_REGISTER);
        EXPECT_COPY(&kept[1], 16, IN_REGISTER);
    }
    setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL);
}

int main(void)
{
    guarded = (char *)mmap(NULL, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) + PAGE;
    check_fault();
    check_faulting_repeat();
    check_timer();
    return pass();
}

// Computes, sleeps, takes timer signals, rewrites its code and starts threads, and checks it all until told to stop.
// build: -lm
#include "target.h"
#include <errno.h>
#include <fenv.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/rseq.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>

static volatile int stopping;
static volatile long ticks;
static __thread long own;
static char signal_stack[1 << 16];

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

// Holds known values in the flags and in integer, vector and x87 registers for a while.
static void check_registers(long seed)
{
    long integer, vector, carry = 0;
    long double extended = seed;
    asm volatile("mov %[seed], %%r12; movq %[seed], %%xmm9; pshufd $0x44, %%xmm9, %%xmm9; mov $40000, %%ecx; stc\n"
                 "1: lea 1(%%r12), %%r12; dec %%ecx; jnz 1b\n"
                 "adc $0, %[carry]; mov %%r12, %[integer]; psrldq $8, %%xmm9; movq %%xmm9, %[vector]"
                 : [integer] "=&r"(integer), [vector] "=&r"(vector), [carry] "+&r"(carry), "+t"(extended)
                 : [seed] "r"(seed)
                 : "rcx", "r12", "xmm9", "cc");
    REQUIRE(integer == seed + 40000 && vector == seed && carry == 1 && extended == seed);
}

static void on_tick(int signal)
{
    char here;
    REQUIRE(signal == SIGALRM && &here > signal_stack && &here < signal_stack + sizeof signal_stack);
    for (int i = 0; i < 8; i++)
        check_registers(ticks++);
}

static void *compute(void *unused)
{
    fesetround(FE_UPWARD);
    for (long round = own = 7; !stopping; own = ++round) {
        check_registers(round);
        REQUIRE(own == round && fegetround() == FE_UPWARD && (__builtin_ia32_stmxcsr() >> 13 & 3) == 2);
        if (round % 32 == 0)
            usleep(500);
    }
    return unused;
}

static void *rewrite(void *unused)
{
    unsigned char *code = mmap(0, 4096, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memcpy(code, "\xb8\0\0\0\0\xc3", 6);
    for (int value = 0; !stopping; value++) {
        memcpy(code + 1, &value, sizeof value);
        for (int i = 0; i < 50000; i++)
            REQUIRE(((int (*)(void))code)() == value);
        usleep(5000);
    }
    return unused;
}

// No signal reaches this thread, so no wait may end early.
static void *sleep_on(void *unused)
{
    int events = epoll_create1(0);
    for (struct epoll_event event; !stopping;) {
        double start = now();
        REQUIRE(epoll_wait(events, &event, 1, 10) == 0 && poll(0, 0, 10) == 0 && usleep(10000) == 0);
        REQUIRE(now() - start >= 0.03);
    }
    return unused;
}

static void *live_briefly(void *argument)
{
    own = (long)argument;
    usleep(3000);
    return (void *)own;
}

static void *start_threads(void *unused)
{
    for (long round = 0; !stopping; round++) {
        pthread_t thread;
        void *result;
        REQUIRE(pthread_create(&thread, 0, live_briefly, (void *)round) == 0);
        REQUIRE(pthread_join(thread, &result) == 0 && result == (void *)round);
    }
    return unused;
}

static void *read_pipe(void *ends)
{
    char byte;
    REQUIRE(read(*(int *)ends, &byte, 1) == 1 && byte == 'x');
    return 0;
}

static void check_settings(void)
{
    struct sigaction action;
    sigset_t mask;
    stack_t stack;
    REQUIRE(sigaction(SIGALRM, 0, &action) == 0 && action.sa_handler == on_tick);
    REQUIRE(sigaction(SIGSEGV, 0, &action) == 0 && action.sa_handler == SIG_DFL);
    REQUIRE(sigaction(SIGUSR2, 0, &action) == 0 && action.sa_handler == SIG_IGN);
    REQUIRE(sigprocmask(0, 0, &mask) == 0 && sigismember(&mask, SIGBUS) && !sigismember(&mask, SIGALRM));
    REQUIRE(sigpending(&mask) == 0 && sigismember(&mask, SIGUSR1));
    REQUIRE(sigaltstack(0, &stack) == 0 && stack.ss_sp == signal_stack && stack.ss_flags == 0);
}

static void check_heap(void)
{
    char *added = sbrk(1 << 16);
    REQUIRE(added != (void *)-1 && added[4096] == 0);
    memset(added, 1, 1 << 16);
    REQUIRE(sbrk(-(1 << 16)) == added + (1 << 16));
}

int main(void)
{
    sigset_t mask;
    sigemptyset(&mask);
    sigaddset(&mask, SIGALRM), sigaddset(&mask, SIGUSR1), sigaddset(&mask, SIGBUS);
    sigprocmask(SIG_BLOCK, &mask, 0);
    signal(SIGUSR2, SIG_IGN);
    raise(SIGUSR1);
    sigaltstack(&(stack_t){.ss_sp = signal_stack, .ss_size = sizeof signal_stack}, 0);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_tick, .sa_flags = SA_ONSTACK}, 0);

    int ends[2];
    REQUIRE(pipe(ends) == 0);
    void *(*bodies[])(void *) = {compute, rewrite, sleep_on, start_threads, read_pipe};
    pthread_t threads[5];
    for (int i = 0; i < 5; i++)
        REQUIRE(pthread_create(&threads[i], 0, bodies[i], ends) == 0);

    sigdelset(&mask, SIGUSR1), sigdelset(&mask, SIGBUS);
    sigprocmask(SIG_UNBLOCK, &mask, 0);
    setitimer(ITIMER_REAL, &(struct itimerval){{0, 4000}, {0, 4000}}, 0);
    while (ticks < 200)
        pause();

    become_ready();
    while (!is_announced("stop")) {
        long before = ticks;
        REQUIRE(pause() == -1 && errno == EINTR && ticks > before);
        check_settings();
        check_heap();
    }

    stopping = 1;
    REQUIRE(write(ends[1], "x", 1) == 1);
    for (int i = 0; i < 5; i++)
        REQUIRE(pthread_join(threads[i], 0) == 0);

    struct rseq *sequences = (void *)((char *)__builtin_thread_pointer() + __rseq_offset);
    REQUIRE(__rseq_size == 0 || (int)sequences->cpu_id >= 0);
    puts("ok");
}

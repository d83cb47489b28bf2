// Probes after each kind of control flow that is no plain call or return.
// build: -no-pie -Wl,-z,lazy
#include "probe.h"

#include <alloca.h>
#include <pthread.h>
#include <setjmp.h>
#include <stdexcept>

static jmp_buf jump;
static sigjmp_buf signal_jump;
static volatile int sink;

APART void leaf(const char *label) { PROBE(label); }
APART void tail_call(const char *label) { leaf(label); }
APART void indirect_tail_call(void (*next)(const char *), const char *label) { next(label); }

static int compare(const void *, const void *) {
    PROBE("through the PLT");
    return 0;
}

// A call that only reads its own address, and a jump that is made with a return.
extern "C" void reads_own_address(const char *), retpoline(const char *, void (*)(const char *));
ASSEMBLY(".type reads_own_address, @function\n reads_own_address: .cfi_startproc\n"
         "call 1f\n 1: .cfi_adjust_cfa_offset 8\n call probe_here\n pop %rax\n .cfi_adjust_cfa_offset -8\n ret\n"
         ".cfi_endproc\n .size reads_own_address, . - reads_own_address\n"
         ".type retpoline, @function\n retpoline: .cfi_startproc\n call 2f\n 1: pause\n jmp 1b\n"
         "2: mov %rsi, (%rsp)\n ret\n .cfi_endproc\n .size retpoline, . - retpoline");

APART void recur(int depth, void (*bottom)()) {
    if (depth == 0)
        bottom();
    else
        recur(depth - 1, bottom);
    STAY();
}

APART void many_arguments(long, long, long, long, long, long, long, long, long) { throw std::runtime_error("thrown"); }

struct Guard {
    APART ~Guard() { PROBE("in a destructor"); }
};

APART void guarded() {
    Guard guard;
    recur(3, [] { throw 1; });
}

// Only the middle one of these activations catches.
APART void catch_at(int depth) {
    try {
        if (depth == 0)
            guarded();
        else
            catch_at(depth - 1);
        STAY();
    } catch (int) {
        PROBE("in a catch");
        if (depth < 2)
            throw;
    }
    PROBE("after a catch");
}

APART void exceptions() {
    catch_at(3);
    try {
        many_arguments(1, 2, 3, 4, 5, 6, 7, 8, 9);
    } catch (const std::exception &) {
        PROBE("after pushed arguments");
    }
}

APART void long_jumps() {
    if (setjmp(jump) == 0) {
        *(volatile char *)alloca(1000 + sink) = 0;
        recur(5, [] { longjmp(jump, 1); });
    }
    PROBE("after longjmp");
}

static void inner_handler(int) { PROBE("in a nested handler"); }

static void outer_handler(int) {
    raise(SIGUSR2);
    PROBE("after a nested handler");
}

static void fault_handler(int) {
    PROBE("after a fault, on another stack");
    siglongjmp(signal_jump, 1);
}

APART void fault() { sink = *(volatile int *)(long)sink; }

APART void signals() {
    signal(SIGUSR1, outer_handler);
    signal(SIGUSR2, inner_handler);
    raise(SIGUSR1);
    PROBE("after signals");

    // It lies above the frames that it interrupts.
    char other_stack[1 << 16];
    stack_t stack = {other_stack, 0, sizeof other_stack};
    struct sigaction action = {};
    action.sa_handler = fault_handler;
    action.sa_flags = SA_ONSTACK;
    CHECK(sigaltstack(&stack, nullptr) == 0 && sigaction(SIGSEGV, &action, nullptr) == 0);
    recur(2, [] {
        if (sigsetjmp(signal_jump, 1) == 0)
            recur(2, fault);
        PROBE("after siglongjmp");
    });
}

APART void child_of_vfork() {
    if (vfork() == 0)
        _exit(0);
    PROBE("after vfork");
}

static void *thread_main(void *) {
    leaf("in a thread");
    return nullptr;
}

int main() {
    leaf("plain");
    tail_call("tail call");
    indirect_tail_call(tail_call, "indirect tail call");
    int pair[2] = {};
    for (volatile int i = 0; i < 2; i++)
        qsort(pair, 2, sizeof *pair, compare);
    reads_own_address("own address");
    retpoline("retpoline", leaf);
    recur(300, [] { PROBE("deep"); });

    // The second time, the paths are known, and the stack holds what the first has left.
    for (volatile int i = 0; i < 2; i++) {
        long_jumps();
        exceptions();
        signals();
        recur(1, long_jumps);
        recur(1, exceptions);
    }

    child_of_vfork();
    pthread_t thread;
    CHECK(pthread_create(&thread, nullptr, thread_main, nullptr) == 0 && pthread_join(thread, nullptr) == 0);
    PROBE("at the end");
    return pass();
}

// As in a JVM, threads in a hot loop poll a page that is then protected: each faults at exactly the poll.
// racy
#include "handlers.h"
#include "workers.h"

enum { THREADS = 3, WARM_ITERATIONS = 100000 };
void poll_forever(char *page, volatile long *iterations);
extern char poll_instruction[], stopped[];
ASSEMBLY(R"(
poll_forever:
    xor %eax, %eax
1:  inc %rax
    mov %rax, (%rsi)
poll_instruction:
    test %eax, (%rdi)
    jmp 1b
stopped:
    ret
)");

static char *page;

static void stop(int, siginfo_t *info, void *context) {
    greg_t *registers = registers_of(context);
    CHECK_EQUAL(info->si_addr, page);
    CHECK_EQUAL(registers[REG_RIP], poll_instruction);
    CHECK_EQUAL(registers[REG_RAX], *(long *)registers[REG_RSI]);
    registers[REG_RIP] = (greg_t)stopped;
}

static void *mutator(void *iterations) {
    poll_forever(page, iterations);
    return NULL;
}

int main(void) {
    static volatile long iterations[THREADS];
    handle(SIGSEGV, stop, 0);
    page = map_private(PAGE, PROT_READ);
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        threads[i] = start_thread(mutator, (void *)&iterations[i]);
    for (int i = 0; i < THREADS; i++)
        YIELD_UNTIL(iterations[i] > WARM_ITERATIONS);
    protect(page, PAGE, PROT_NONE);
    for (int i = 0; i < THREADS; i++)
        join(threads[i]);
    return pass();
}

// As in Go, a signal makes each busy thread call a function, by pushing a return address and changing RIP.
// racy
#include "handlers.h"
#include "workers.h"

enum { THREADS = 3, ROUNDS = 10 };
void spin_until_preempted(void), preempt(void);
extern char spin[], spin_end[];
ASSEMBLY(R"(
spin_until_preempted:
    xor %eax, %eax
spin:
    test %eax, %eax
    jz spin
spin_end:
    ret
preempt:
    mov $1, %eax
    ret
)");

static atomic_int finished;

static void inject_call(int, siginfo_t *, void *context) {
    greg_t *registers = registers_of(context);
    if (registers[REG_RIP] >= (greg_t)spin && registers[REG_RIP] < (greg_t)spin_end) {
        registers[REG_RSP] -= 8;
        *(greg_t *)registers[REG_RSP] = registers[REG_RIP];
        registers[REG_RIP] = (greg_t)preempt;
    }
}

static void *busy(void *) {
    use_alternate_stack(0);
    for (int i = 0; i < ROUNDS; i++)
        spin_until_preempted();
    finished++;
    return NULL;
}

int main(void) {
    handle(SIGURG, inject_call, SA_ONSTACK | SA_RESTART);
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        threads[i] = start_thread(busy, NULL);
    while (finished < THREADS) {
        for (int i = 0; i < THREADS; i++)
            pthread_kill(threads[i], SIGURG);
        usleep(200);
    }
    for (int i = 0; i < THREADS; i++)
        join(threads[i]);
    return pass();
}

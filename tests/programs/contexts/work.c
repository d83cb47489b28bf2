// Does work of a known shape: work MODE [COUNT]
// build: -g -O1
// library: one.c
// library: two.c
#include "probe.h"

#include <dlfcn.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>

static volatile long cell, other, ticks;
static long count;

APART long fibonacci(int n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

APART long descend(long depth) { return depth == 0 ? 0 : descend(depth - 1) + 1; }

APART void overwrite(void) { cell = 1; }

APART void inspect(void) { other = cell; }

APART void *waste(void *unused) {
    volatile long own;
    for (long i = 0; i < count; i++)
        own = i;
    return own < 0 ? NULL : unused;
}

APART void step(void) { ticks += 0; }

static void on_timer(int number) { other += number != 0; }

static void threads(int batches, int each) {
    pthread_t all[each];
    while (batches-- > 0) {
        for (int i = 0; i < each; i++)
            CHECK(pthread_create(&all[i], NULL, waste, NULL) == 0);
        for (int i = 0; i < each; i++)
            CHECK(pthread_join(all[i], NULL) == 0);
    }
}

APART void plugin(const char *program, const char *name) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%.*s/lib%s.so", (int)(strrchr(program, '/') - program), program, name);
    void *library = dlopen(path, RTLD_NOW);
    CHECK(library != NULL);
    ((void (*)(void))dlsym(library, name))();
    dlclose(library);
}

extern const char call_argument[], call_argument_end[];
ASSEMBLY("call_argument: push %rax\n call *%rdi\n pop %rax\n ret\n call_argument_end: nop");

// Code in no file, which runs through several pages and then calls its argument.
APART void generated(void) {
    char *code = mmap(NULL, 3 * PAGE, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    memset(code, *call_argument_end, 3 * PAGE);
    memcpy(code + 2 * PAGE - 3, call_argument, call_argument_end - call_argument);
    ((void (*)(void (*)(void)))code)(step);
}

APART long replaced(void) { return 1; }

APART void calls_replaced(void) {
    cell = replaced();
    PROBE("after a replacement");
}

#define MODE(name) (strcmp(argv[1], name) == 0)

int main(int argc, char **argv) {
    count = argc > 2 ? atol(argv[2]) : 0;
    if (MODE("fibonacci")) {
        cell = fibonacci(count);
    } else if (MODE("descend")) {
        cell = descend(count);
        step();
    } else if (MODE("useful")) {
        for (long i = 0; i < count; i++) {
            overwrite();
            inspect();
        }
    } else if (MODE("waste")) {
        waste(NULL);
    } else if (MODE("threads")) {
        threads(1, 4);
    } else if (MODE("many-threads")) {
        threads(100, 2);
    } else if (MODE("fork")) {
        overwrite();
        if (fork() == 0) {
            waste(NULL);
            _exit(0);
        }
        wait(NULL);
    } else if (MODE("failed-exec")) {
        waste(NULL);
        execl("/", "/", NULL);
        waste(NULL);
    } else if (MODE("timer")) {
        signal(SIGALRM, on_timer);
        setitimer(ITIMER_REAL, &(struct itimerval){{0, 2000}, {0, 2000}}, NULL);
        for (count = 0; other < 30; count++)
            step();
        signal(SIGALRM, SIG_IGN);
        printf("%ld %ld\n", count, other);
    } else if (MODE("plugins")) {
        for (int i = 0; i < 6; i++)
            plugin(argv[0], i % 3 == 0 ? "one" : "two");
    } else if (MODE("generated")) {
        generated();
        step();
    } else if (MODE("replaced")) {
        calls_replaced();
    } else if (MODE("probes")) {
        for (volatile int i = 0; i < 3; i++) {
            PROBE("a"); PROBE("b");
            PROBE("c");
        }
    }

    return 0;
}

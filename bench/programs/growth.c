// Usage: growth THREADS. Each thread calls ROUTINES different routines once, and then waits for all the others.
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

#define TEXT(number) #number
#define REPEAT(number) ".rept " TEXT(number) "\n"

long call_all(long value);
__asm__(".text\n"
        "call_all: mov %rdi, %rax\n"
        REPEAT(ROUTINES)
        "    call 1f\n"
        "    jmp 3f\n"
        "1:  test $1, %al\n"
        "    jz 2f\n"
        "    lea 1(%rax,%rax,2), %rax\n"
        "2:  inc %rax\n"
        "    ret\n"
        "3:\n"
        ".endr\n"
        "    ret\n");

static pthread_barrier_t all_alive;
static atomic_long total;

static void *work(void *seed)
{
    total += call_all((long)seed);
    pthread_barrier_wait(&all_alive);
    return NULL;
}

int main(int argc, char **argv)
{
    long count = argc == 2 ? atol(argv[1]) : 1;
    pthread_t *threads = calloc(count, sizeof *threads);
    pthread_barrier_init(&all_alive, NULL, count);
    for (long i = 0; i < count; i++)
        if (pthread_create(&threads[i], NULL, work, (void *)i) != 0)
            abort();
    for (long i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    printf("%ld\n", total);
}

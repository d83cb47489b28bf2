// Threads that all run the same code, beside one that spins and one that waits in the kernel with all signals blocked.
// build: -O0 -g -fPIE -pie
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { WORKERS = 3, ROUNDS = 20 };

pthread_barrier_t started, released;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
volatile int is_done, is_spinning;
long total;
int ends[2];
__thread long own;

void work(long worker)
{
    pthread_mutex_lock(&lock);
    total += worker;
    pthread_mutex_unlock(&lock);
}

void all_started(void)
{
}

void *run_worker(void *number)
{
    own = 100 * (long)number;
    pthread_barrier_wait(&started);
    pthread_barrier_wait(&released);
    for (int i = 0; i < ROUNDS; i++)
    {
        work((long)number);
    }
    return NULL;
}

void *run_spinner(void *unused)
{
    __asm__ volatile("fldpi; 1: movl $1, %0; cmpl $0, %1; je 1b; fstp %%st" : "=m"(is_spinning) : "m"(is_done));
    return unused;
}

void *run_reader(void *unused)
{
    unsigned long all = ~0UL;
    char letter;
    syscall(SYS_rt_sigprocmask, SIG_BLOCK, &all, NULL, sizeof all);
    pthread_barrier_wait(&started);
    return read(ends[0], &letter, 1) == 1 ? unused : "failed";
}

int main(void)
{
    pthread_t workers[WORKERS], spinner, reader;
    void *failure;
    pthread_barrier_init(&started, NULL, WORKERS + 2);
    pthread_barrier_init(&released, NULL, WORKERS + 1);
    if (pipe(ends) != 0)
    {
        return 1;
    }
    for (long i = 0; i < WORKERS; i++)
    {
        pthread_create(&workers[i], NULL, run_worker, (void *)(i + 1));
    }
    pthread_create(&spinner, NULL, run_spinner, NULL);
    pthread_create(&reader, NULL, run_reader, NULL);
    pthread_setname_np(spinner, "<spinner>");
    pthread_barrier_wait(&started);
    while (!is_spinning)
    {
    }
    all_started();
    is_done = 1;
    pthread_barrier_wait(&released);
    for (int i = 0; i < WORKERS; i++)
    {
        pthread_join(workers[i], NULL);
    }
    pthread_join(spinner, NULL);
    if (write(ends[1], "x", 1) != 1 || pthread_join(reader, &failure) != 0 || failure != NULL)
    {
        return 1;
    }
    printf("%ld\n", total);
    return 0;
}

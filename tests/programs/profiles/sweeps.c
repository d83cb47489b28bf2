// Each of two threads reads a table of 1,024 cache lines three times. With an argument, a child then exits at once.
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

enum { Words = 1024 * 8 };

static volatile long table[Words] __attribute__((aligned(64)));
static volatile int rounds = 3;

__attribute__((noipa)) static void sweep(void)
{
#pragma GCC unroll 1
    for (int i = 0; i < Words; i++)
        (void)table[i];
}

static void *work(void *result)
{
    for (int i = 0; i < rounds; i++)
        sweep();
    return result;
}

int main(int count, char **arguments)
{
    pthread_t other;
    pthread_create(&other, NULL, work, arguments);
    work(NULL);
    pthread_join(other, NULL);
    if (count > 1 && fork() == 0)
        _exit(0);
    wait(NULL);
    return 0;
}

// Usage: threads COUNT. Shares a fixed number of sorting jobs among COUNT threads, which run the same code on their
// own data. The output does not depend on COUNT.
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { JOBS = 256, WORDS_PER_JOB = 16384, WORD_SIZE = 16, MAX_THREADS = 64 };

static atomic_int next_job;
static atomic_ulong checksum;

static int compare_words(const void *a, const void *b)
{
    return strcmp(a, b);
}

static unsigned long run_job(uint64_t seed)
{
    char (*words)[WORD_SIZE] = malloc(WORDS_PER_JOB * sizeof *words);
    if (!words)
        abort();
    for (int i = 0; i < WORDS_PER_JOB; i++) {
        seed = seed * 6364136223846793005u + 1442695040888963407u;
        snprintf(words[i], WORD_SIZE, "%u", (unsigned)(seed >> 33));
    }
    qsort(words, WORDS_PER_JOB, sizeof *words, compare_words);

    unsigned long hash = 0;
    for (int i = 0; i < WORDS_PER_JOB; i++)
        hash = hash * 31 + strtoul(words[i], NULL, 10);
    free(words);
    return hash;
}

static void *work(void *unused)
{
    for (int job; (job = next_job++) < JOBS;)
        checksum += run_job(job);
    return unused;
}

int main(int argc, char **argv)
{
    int count = argc == 2 ? atoi(argv[1]) : 0;
    if (count < 1 || count > MAX_THREADS) {
        fprintf(stderr, "usage: threads COUNT\n");
        return 2;
    }

    pthread_t threads[MAX_THREADS];
    for (int i = 0; i < count; i++)
        if (pthread_create(&threads[i], NULL, work, NULL) != 0)
            abort();
    for (int i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    printf("%lu\n", checksum);
    return 0;
}

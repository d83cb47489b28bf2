// Calls touch() before and after an exec that fails, in two threads at once, and on both sides of a fork.
// The first thread makes 1,000 + 2,000 + 4,000 calls, the two others 40,000 each, and the child 300.
#include <err.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

// Two instructions: two reads, with the return address, and a write.
void touch(long *cell);
__asm__(".text\n"
        ".type touch, @function\n"
        "touch: incq (%rdi)\n"
        "ret\n"
        ".size touch, . - touch");

// Each hundredth call comes with a system call that nothing else makes.
static void *repeat(void *times)
{
    long cell = 0;
    while (cell < (long)times) {
        touch(&cell);
        if (cell % 100 == 0) {
            getppid();
        }
    }
    return NULL;
}

int main(int argc, char **argv)
{
    (void)argc;
    repeat((void *)1000);
    execv("./missing", argv);
    repeat((void *)2000);

    pthread_t threads[2];
    for (int i = 0; i < 2; i++) {
        if (pthread_create(&threads[i], NULL, repeat, (void *)40000) != 0) {
            errx(1, "cannot start a thread");
        }
    }
    for (int i = 0; i < 2; i++) {
        pthread_join(threads[i], NULL);
    }

    pid_t child = fork();
    if (child == 0) {
        repeat((void *)300);
        return 0;
    }

    int status;
    if (waitpid(child, &status, 0) != child || status != 0) {
        errx(1, "the child failed");
    }
    repeat((void *)4000);
    printf("%d\n", child);
    return 0;
}

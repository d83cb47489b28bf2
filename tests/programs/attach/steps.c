// Waits deep inside a signal handler, with a file mapped and half read, until told to go. Then it obeys its argument.
// build: -g -fno-optimize-sibling-calls -fomit-frame-pointer -fno-builtin
#include "target.h"
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>

#define FUNCTION __attribute__((noipa))

static volatile long total;

FUNCTION void counted(void) { total += strlen("x"); }

FUNCTION void count(int times)
{
    while (times-- > 0)
        counted();
}

FUNCTION void inner(void)
{
    become_ready();
    wait_for("go");
    count(600);
}

FUNCTION void handler(int signal)
{
    inner();
    total += signal * 0;
}

FUNCTION void outer(void)
{
    signal(SIGUSR1, handler);
    raise(SIGUSR1);
    count(400);
}

static void *carry_on(void *unused)
{
    outer();
    puts("alone");
    exit(0);
    return unused;
}

int main(int argument_count, char **arguments)
{
    const char *action = argument_count > 1 ? arguments[1] : "";
    char bytes[4];
    int input = open("input", O_RDONLY), output = open("output", O_WRONLY | O_CREAT, 0666);
    REQUIRE(input < 0 || (read(input, bytes, 3) == 3 && write(output, "12345", 5) == 5));
    const char *mapped = mmap(0, 10, PROT_READ, MAP_PRIVATE, input, 0);
    REQUIRE(strlen(action) < 100);
    if (strcmp(action, "private") == 0)
        prctl(PR_SET_DUMPABLE, 0);

    if (strcmp(action, "orphan") == 0) {
        pthread_t thread;
        pthread_create(&thread, 0, carry_on, 0);
        pthread_exit(0);
    }

    outer();
    REQUIRE(input < 0 || (read(input, bytes, 4) == 4 && write(output, bytes, 4) == 4));
    REQUIRE(input < 0 || write(output, mapped + 8, 2) == 2);
    if (strcmp(action, "exec") == 0)
        execvp(arguments[2], arguments + 2);

    if (strcmp(action, "fork") == 0) {
        int status;
        if (fork() == 0)
            count(5), _exit(4);
        REQUIRE(wait(&status) > 0 && WEXITSTATUS(status) == 4);
    }

    if (*action) {
        announce("done");
        wait_for("stop");
        count(50);
    }

    printf("%ld\n", total);
    return 3;
}

// Gets signals, starts children, and ends as its argument says.
// build: -O0 -g -fPIE -pie
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

volatile int handled;
char alternate[1 << 16];

void handle(int signal)
{
    handled += signal;
}

int visit(int value)
{
    return value;
}

int main(int count, char **arguments)
{
    const char *ending = count > 1 ? arguments[1] : "";
    signal(SIGUSR1, handle);
    signal(SIGUSR2, handle);
    signal(SIGALRM, handle);
    signal(SIGPIPE, SIG_IGN);
    if (strcmp(ending, "crash") == 0)
    {
        *(volatile int *)(long)visit(64) = 1;
    }
    else if (strcmp(ending, "children") == 0)
    {
        int status;
        if (fork() == 0)
        {
            _exit(visit(3));
        }
        wait(&status);
        if (vfork() == 0)
        {
            _exit(visit(4));
        }
        handled = WEXITSTATUS(status);
        wait(&status);
        handled = visit(10 * handled + WEXITSTATUS(status)) + system("kill -PIPE $$");
    }
    else if (strcmp(ending, "alternate") == 0)
    {
        sigaltstack(&(stack_t){.ss_sp = alternate, .ss_size = sizeof alternate}, NULL);
        sigaction(SIGALRM, &(struct sigaction){.sa_handler = handle, .sa_flags = SA_ONSTACK}, NULL);
        raise(SIGALRM);
    }
    else if (strcmp(ending, "exec") == 0)
    {
        execl(arguments[0], "second", NULL);
    }
    else
    {
        raise(SIGUSR1);
        raise(SIGALRM);
        raise(SIGPIPE);
        raise(SIGUSR1);
    }
    printf("handled %d\n", handled);
    return 0;
}

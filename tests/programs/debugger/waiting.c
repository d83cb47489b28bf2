// Makes a file to say that it is ready, and then waits in the way that its argument names.
// build: -O0 -g -fPIE -pie
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

volatile int is_released;
int ends[2];

int release(void)
{
    is_released = 1;
    return write(ends[1], "x", 1);
}

void handle(int signal)
{
    is_released = signal;
}

int main(int count, char **arguments)
{
    const char *way = arguments[count - 1];
    struct timespec time = {.tv_nsec = 300000000};
    struct epoll_event event;
    char letter;
    long result = pipe(ends);
    signal(SIGUSR1, handle);
    close(creat("ready", 0600));
    if (strcmp(way, "spin") == 0)
    {
        while (!is_released)
        {
        }
    }
    else if (strcmp(way, "read") == 0)
    {
        result = read(ends[0], &letter, 1);
    }
    else if (strcmp(way, "pause") == 0)
    {
        result = pause() == -1 && errno == EINTR;
    }
    else
    {
        result = nanosleep(&time, NULL) | poll(NULL, 0, 300) | epoll_wait(epoll_create(1), &event, 1, 300);
    }
    printf("%ld %d\n", result, is_released);
    return 0;
}

// Sleeps and polls fail with EINTR even under SA_RESTART, and an interrupted write returns its partial count.
#include "files.h"
#include "handlers.h"
#include <poll.h>
#include <sys/epoll.h>
#include <time.h>

int main(void) {
    handle(SIGALRM, do_nothing, SA_RESTART);
    start_ticking();
    struct timespec hour = {.tv_sec = 3600}, left = {};
    CHECK_FAILS(nanosleep(&hour, &left), EINTR);
    CHECK(left.tv_sec > 0 && left.tv_sec <= hour.tv_sec);
    CHECK_FAILS(pause(), EINTR);
    CHECK_FAILS(poll(NULL, 0, -1), EINTR);
    CHECK_FAILS(select(0, NULL, NULL, NULL, NULL), EINTR);
    struct epoll_event event;
    CHECK_FAILS(epoll_wait(epoll_create1(0), &event, 1, -1), EINTR);

    struct channel channel = open_pipe();
    long capacity = fcntl(channel.writer, F_GETPIPE_SZ);
    CHECK_EQUAL(write(channel.writer, map_private(2 * capacity, PROT_READ), 2 * capacity), capacity);
    stop_ticking();
    return pass();
}

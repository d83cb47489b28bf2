// Makes system calls on named buffers, after a call of getppid that tells the tool to start looking.
// build: -static
#include <poll.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

char text[] = "0123456789", path[] = "/nonexistent", first[4], second[100];
struct iovec parts[] = {{first, sizeof first}, {second, sizeof second}};
struct msghdr message = {.msg_iov = parts, .msg_iovlen = 2};
struct sockaddr_un name;
socklen_t room = 1;
struct pollfd polled;
struct timespec now;

int main(void) {
    int pair[2];
    socketpair(AF_UNIX, SOCK_DGRAM, 0, pair);
    syscall(SYS_getppid);
    syscall(SYS_write, pair[1], text, 10);
    syscall(SYS_recvmsg, pair[0], &message, 0);
    syscall(SYS_getsockname, pair[0], &name, &room);
    syscall(SYS_stat, path, second);
    syscall(SYS_poll, &polled, 1, 0);
    syscall(SYS_clock_gettime, CLOCK_MONOTONIC, &now);
    syscall(SYS_ioctl, pair[0], 0x1234, second);
    _exit(0);
}

// The ways to move bytes through pipes and sockets.
#include "moves.h"

#include <netinet/in.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

static int ends[2];

static void drain_ends(void)
{
    close(ends[1]);
    drain(ends[0]);
}

static void receive(int socket, int size, int options)
{
    MUST(write(out, buffer, MUST(recv(socket, buffer, size, options))));
}

WAY(a_pipe)
{
    MUST(pipe(ends));
    IN_CHILD(put(ends[1], 10, 30); MUST(write(ends[1], "\xFF", 1)); put(ends[1], 0, 5));
    drain_ends();
}

WAY(a_named_pipe_that_drops_bytes)
{
    MUST(mkfifo("fifo", 0600));
    for (int i = 0; i < 3; i++) {
        int both = MUST(open("fifo", O_RDWR));
        put(both, 20 * i, 20);
        MUST(write(out, buffer, MUST(read(both, buffer, 6))));
        close(both);
    }
}

WAY(splices)
{
    int second[2];
    off_t from = PAGE, to = 70;
    MUST(pipe(ends) | pipe(second));
    MUST(splice(in, NULL, ends[1], NULL, 10, 0));
    MUST(splice(in, &from, ends[1], NULL, 10, 0));
    MUST(vmsplice(ends[1], &(struct iovec){ data + 50, 10 }, 1, 0));
    MUST(sendfile(ends[1], in, NULL, 10));
    MUST(tee(ends[0], second[1], 15, 0));
    MUST(splice(ends[0], NULL, second[1], NULL, 5, 0));
    MUST(splice(second[0], NULL, out, &to, 20, 0));
    MUST(splice(ends[0], NULL, out, NULL, 8, 0));
    MUST(write(out, buffer, MUST(vmsplice(ends[0], &(struct iovec){ buffer, 4 }, 1, 0))));
    drain_ends();
}

// Each write is larger than the pipe, so the kernel would mix them.
WAY(writers_at_a_full_pipe)
{
    MUST(pipe(ends));
    MUST(fcntl(ends[0], F_SETPIPE_SZ, PAGE));
    static unsigned char large[3 * PAGE];
    for (int writer = 0; writer < 3; writer++) {
        for (size_t i = 0; i < sizeof large; i += 16) {
            memcpy(large + i, data + 20 * writer, 16);
        }

        IN_CHILD(MUST(write(ends[1], large, sizeof large)); MUST(write(ends[1], large + 3, 100)));
    }

    close(ends[1]);
    for (long count; (count = MUST(read(ends[0], large, 1000))) > 0;) {
        MUST(write(out, large, count));
    }
}

WAY(readers_that_share_a_pipe)
{
    MUST(pipe(ends));
    for (int i = 0; i < 20; i++) {
        put(ends[1], 0, SPAN);
    }

    IN_CHILD(drain_ends());
    IN_CHILD(drain_ends());
    drain_ends();
}

// It dies in its turn to write, which the next writer must not wait for.
WAY(a_killed_writer)
{
    MUST(pipe(ends));
    int size = MUST(fcntl(ends[0], F_SETPIPE_SZ, PAGE)), held = 0;
    static unsigned char zeros[PAGE];
    pid_t child = MUST(fork());
    while (child == 0) {
        MUST(write(ends[1], zeros, size));
    }

    for (; held < size; usleep(100000)) {
        MUST(ioctl(ends[0], FIONREAD, &held));
    }

    MUST(kill(child, SIGKILL));
    MUST(waitpid(child, NULL, 0));
    MUST(read(ends[0], zeros, size));
    put(ends[1], 5, 20);
    drain_ends();
}

WAY(a_socket_pair)
{
    MUST(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    struct iovec parts[] = { { data + 30, 5 }, { data, 5 } }, halves[] = { { buffer + 4, 4 }, { buffer, 4 } };
    put(ends[0], 60, 6);
    MUST(send(ends[1], data + 10, 10, 0));
    MUST(sendmsg(ends[1], &(struct msghdr){ .msg_iov = parts, .msg_iovlen = 2 }, 0));
    receive(ends[0], 4, MSG_PEEK);
    MUST(recvmsg(ends[0], &(struct msghdr){ .msg_iov = halves, .msg_iovlen = 2 }, 0));
    MUST(write(out, buffer, 8));
    receive(ends[1], 6, 0);
    drain_ends();
}

WAY(messages_received_in_part)
{
    MUST(socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends));
    struct iovec sent[] = { { data, 20 }, { data + 30, 20 } }, kept[] = { { buffer, 5 }, { buffer + 5, 20 } };
    struct mmsghdr messages[2] = { { .msg_hdr.msg_iovlen = 1 }, { .msg_hdr.msg_iovlen = 1 } };
    put(ends[1], 60, 20);
    messages[0].msg_hdr.msg_iov = &sent[0], messages[1].msg_hdr.msg_iov = &sent[1];
    MUST(sendmmsg(ends[1], messages, 2, 0));
    receive(ends[0], 3, 0);
    messages[0].msg_hdr.msg_iov = &kept[0], messages[1].msg_hdr.msg_iov = &kept[1];
    MUST(recvmmsg(ends[0], messages, 2, 0, NULL));
    MUST(write(out, buffer, 25));
}

WAY(a_descriptor_in_a_message)
{
    MUST(socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    struct { struct cmsghdr header; int file; } control = { { CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS }, in };
    struct msghdr message = {
        .msg_iov = &(struct iovec){ buffer, 1 }, .msg_iovlen = 1,
        .msg_control = &control, .msg_controllen = sizeof control,
    };
    MUST(lseek(in, PAGE + 30, SEEK_SET));
    MUST(sendmsg(ends[1], &message, 0));
    close(in);
    MUST(recvmsg(ends[0], &message, 0));
    MUST(write(out, buffer, MUST(read(control.file, buffer, 20))));
}

static int bound(void *address, socklen_t size, int type)
{
    int server = MUST(socket(((struct sockaddr *)address)->sa_family, type, 0));
    MUST(bind(server, address, size));
    MUST(getsockname(server, address, &(socklen_t){ size }));
    return server;
}

// The first two clients are gone before they are accepted. The third gets an answer.
static void serve(void *address, socklen_t size)
{
    int server = bound(address, size, SOCK_STREAM), client = -1;
    MUST(listen(server, 5));
    for (int i = 0; i < 3; i++) {
        close(client);
        client = MUST(socket(((struct sockaddr *)address)->sa_family, SOCK_STREAM, 0));
        MUST(connect(client, address, size));
        put(client, 20 * i, 12);
    }

    IN_CHILD({
        drain(MUST(accept(server, NULL, NULL)));
        drain(MUST(accept4(server, NULL, NULL, 0)));
        int last = MUST(accept(server, NULL, NULL));
        MUST(write(last, buffer + 2, MUST(read(last, buffer, 12)) - 2));
    });
    drain(client);
}

static void send_datagrams(void *first, void *second, socklen_t size)
{
    int receivers[] = { bound(first, size, SOCK_DGRAM), bound(second, size, SOCK_DGRAM) };
    int sender = MUST(socket(((struct sockaddr *)first)->sa_family, SOCK_DGRAM, 0));
    MUST(sendto(sender, data, 10, 0, first, size));
    MUST(sendto(sender, data + 20, 10, 0, second, size));
    MUST(connect(sender, first, size));
    put(sender, 40, 10);
    receive(receivers[1], 10, 0);
    receive(receivers[0], 4, 0);
    receive(receivers[0], 10, 0);
}

#define LOOPBACK (&(struct sockaddr_in){ .sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK) })
#define LOCAL(name) (&(struct sockaddr_un){ AF_UNIX, name })

WAY(unix_connections) { serve(LOCAL("server"), sizeof(struct sockaddr_un)); }

WAY(tcp_connections) { serve(LOOPBACK, sizeof(struct sockaddr_in)); }

WAY(unix_datagrams) { send_datagrams(LOCAL("first"), LOCAL("second"), sizeof(struct sockaddr_un)); }

WAY(udp_datagrams) { send_datagrams(LOOPBACK, LOOPBACK, sizeof(struct sockaddr_in)); }

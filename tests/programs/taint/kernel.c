// What a system call writes is clean, and the bytes around it keep their tags.
#include "taint.h"
#include <dirent.h>
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <poll.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <sys/times.h>
#include <sys/uio.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <time.h>

enum { SIZE = 8192, PAGE = 4096 };

static _Alignas(64) char out[SIZE];

// The size is worked out after the call, and may use its result.
#define WRITES(size, ...) do { \
        mark(out, SIZE, 0); \
        long result = syscall(__VA_ARGS__); \
        REQUIRE(result >= 0); \
        EXPECT_CLEAN(out, size); \
        EXPECT_COPY(out + (size), SIZE - (size), size); \
    } while (0)

static void check_structures(void)
{
    WRITES(sizeof(struct stat), SYS_stat, "/", out);
    WRITES(sizeof(struct stat), SYS_newfstatat, AT_FDCWD, "/", out, 0);
    WRITES(sizeof(struct statx), SYS_statx, AT_FDCWD, "/", 0, STATX_ALL, out);
    WRITES(sizeof(struct statfs), SYS_statfs, "/", out);
    WRITES(sizeof(struct utsname), SYS_uname, out);
    WRITES(sizeof(struct sysinfo), SYS_sysinfo, out);
    WRITES(sizeof(struct tms), SYS_times, out);
    WRITES(sizeof(struct rusage), SYS_getrusage, RUSAGE_SELF, out);
    WRITES(sizeof(struct rlimit), SYS_prlimit64, 0, RLIMIT_CORE, NULL, out);
    WRITES(sizeof(struct timespec), SYS_clock_gettime, CLOCK_MONOTONIC, out);
    WRITES(sizeof(stack_t), SYS_sigaltstack, NULL, out);
    WRITES(8, SYS_rt_sigprocmask, SIG_BLOCK, NULL, out, 8);
    WRITES(8, SYS_pipe2, out, 0);
    WRITES(16, SYS_prctl, PR_GET_NAME, out);
    WRITES(result, SYS_getcwd, out, SIZE);
    WRITES(result, SYS_getrandom, out, 33, 0);
    WRITES(result, SYS_readlink, "/proc/self/cwd", out, SIZE);
    WRITES(result, SYS_getdents64, open("/", O_DIRECTORY), out, 300);
    WRITES(result, SYS_sched_getaffinity, 0, 1024, out);
    if (fork() == 0) {
        _exit(0);
    }
    WRITES(sizeof(int), SYS_wait4, -1, out, 0, NULL);
    WRITES(0, SYS_nanosleep, &(struct timespec){0, 1}, out);

    // Nothing is known of this one but what it changes.
    memset(out, 0x55, SIZE);
    WRITES(sizeof(int), SYS_prctl, PR_GET_PDEATHSIG, out);
    REQUIRE(syscall(SYS_stat, "/nonexistent", out + 8) < 0);
    EXPECT_COPY(out + 8, 200, 8);
}

static void check_streams(void)
{
    int pair[2];
    REQUIRE(socketpair(AF_UNIX, SOCK_DGRAM, 0, pair) == 0);
    for (int i = 0; i < 6; i++) {
        REQUIRE(write(pair[1], "0123456789", 10) == 10);
    }
    struct iovec parts[] = {{out, 4}, {out + 4, 100}, {out + 200, 100}};
    struct mmsghdr message = {.msg_hdr = {.msg_iov = parts, .msg_iovlen = 3}};
    int poller = epoll_create1(0);
    epoll_ctl(poller, EPOLL_CTL_ADD, pair[0], &(struct epoll_event){.events = EPOLLIN});
    WRITES(sizeof(struct epoll_event), SYS_epoll_wait, poller, out, 10, 0);
    WRITES(sizeof(int), SYS_ioctl, pair[0], FIONREAD, out);
    WRITES(sizeof(int), SYS_getsockopt, pair[0], SOL_SOCKET, SO_TYPE, out, &(socklen_t){100});
    WRITES(sizeof(sa_family_t), SYS_getsockname, pair[0], out, &(socklen_t){100});
    WRITES(10, SYS_read, pair[0], out, 100);
    WRITES(10, SYS_readv, pair[0], parts, 3);
    WRITES(10, SYS_recvmsg, pair[0], &message.msg_hdr, 0);
    WRITES(10, SYS_recvmmsg, pair[0], &message, 1, 0, NULL);
    WRITES(3, SYS_recvfrom, pair[0], out, 3, MSG_TRUNC, NULL, NULL);
    WRITES(0, SYS_write, pair[1], out, 10);

    struct pollfd polled = {pair[0], POLLIN, 0};
    mark(&polled, sizeof polled, 0);
    REQUIRE(poll(&polled, 1, 0) == 1);
    EXPECT_COPY(&polled, 6, 0);
    EXPECT_CLEAN(&polled.revents, sizeof polled.revents);

    aio_context_t queue = 0;
    struct iocb request = {.aio_fildes = open("/proc/self/exe", O_RDONLY), .aio_buf = (uintptr_t)out, .aio_nbytes = 50};
    if (syscall(SYS_io_setup, 1, &queue) == 0 && syscall(SYS_io_submit, queue, 1, (struct iocb *[]){&request}) == 1) {
        WRITES(50, SYS_io_getevents, queue, 1, 1, &(struct io_event){0}, NULL);
    }
}

static void check_mappings(void)
{
    char *own = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    char *shared = mmap(NULL, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    mark(own, PAGE, 0);
    mark(shared, PAGE, 0);
    madvise(own, PAGE, MADV_DONTNEED);
    madvise(shared, PAGE, MADV_DONTNEED);
    EXPECT_CLEAN(own, PAGE);
    EXPECT_COPY(shared, PAGE, 0);
    mmap(shared, PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
    EXPECT_CLEAN(shared, PAGE);

    size_t vast = 1UL << 40;
    char *unused = mmap(NULL, vast, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    mark(unused + vast - PAGE, PAGE, 0);
    REQUIRE(madvise(unused, vast, MADV_DONTNEED) == 0);
    EXPECT_CLEAN(unused + vast - PAGE, PAGE);
}

static void check_registers(void)
{
    static long values[3] = {SYS_getpid};
    mark(values, sizeof values, 0);
    __asm__ volatile("mov (%0), %%rax; mov 8(%0), %%rcx; mov 16(%0), %%r11; syscall;"
                     "mov %%rax, (%0); mov %%rcx, 8(%0); mov %%r11, 16(%0)"
                     :: "b"(values) : "rax", "rcx", "r11", "memory");
    EXPECT_CLEAN(values, sizeof values);
}

int main(void)
{
    check_structures();
    check_streams();
    check_mappings();
    check_registers();
    return pass();
}

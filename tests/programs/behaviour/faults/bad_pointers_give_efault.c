// System calls that an engine has to emulate give EFAULT for a bad pointer, and raise no signal.
#include "pages.h"
#include <asm/prctl.h>
#include <linux/sched.h>
#include <sys/resource.h>

enum { MASK_SIZE = 8 };

int main(void) {
    char *bad = map_private(PAGE, PROT_NONE);
    char *read_only = map_private(PAGE, PROT_READ);
    char *arguments[] = {"true", NULL}, *bad_arguments[] = {bad, NULL};
    CHECK_FAILS(syscall(SYS_rt_sigaction, SIGUSR1, bad, NULL, MASK_SIZE), EFAULT);
    CHECK_FAILS(syscall(SYS_rt_sigaction, SIGUSR1, NULL, read_only, MASK_SIZE), EFAULT);
    CHECK_FAILS(syscall(SYS_rt_sigprocmask, SIG_BLOCK, bad, NULL, MASK_SIZE), EFAULT);
    CHECK_FAILS(syscall(SYS_rt_sigprocmask, SIG_BLOCK, NULL, read_only, MASK_SIZE), EFAULT);
    CHECK_FAILS(syscall(SYS_rt_sigpending, read_only, MASK_SIZE), EFAULT);
    CHECK_FAILS(syscall(SYS_rt_sigsuspend, bad, MASK_SIZE), EFAULT);
    CHECK_FAILS(syscall(SYS_rt_sigtimedwait, bad, NULL, NULL, MASK_SIZE), EFAULT);
    CHECK_FAILS(syscall(SYS_ppoll, NULL, 0, NULL, bad, MASK_SIZE), EFAULT);
    CHECK_FAILS(syscall(SYS_pselect6, 0, NULL, NULL, NULL, NULL, bad), EFAULT);
    CHECK_FAILS(syscall(SYS_sigaltstack, bad, NULL), EFAULT);
    CHECK_FAILS(syscall(SYS_sigaltstack, NULL, read_only), EFAULT);
    CHECK_FAILS(syscall(SYS_arch_prctl, ARCH_GET_FS, read_only), EFAULT);
    CHECK_FAILS(syscall(SYS_prlimit64, 0, RLIMIT_NOFILE, bad, NULL), EFAULT);
    CHECK_FAILS(syscall(SYS_getrlimit, RLIMIT_AS, read_only), EFAULT);
    CHECK_FAILS(syscall(SYS_openat, AT_FDCWD, bad, O_RDONLY), EFAULT);
    CHECK_FAILS(syscall(SYS_readlink, bad, NULL, 1), EFAULT);
    CHECK_FAILS(syscall(SYS_readlink, "/proc/self/exe", read_only, PAGE), EFAULT);
    CHECK_FAILS(syscall(SYS_execve, bad, arguments, NULL), EFAULT);
    CHECK_FAILS(syscall(SYS_execve, "/bin/true", bad, NULL), EFAULT);
    CHECK_FAILS(syscall(SYS_execve, "/bin/true", bad_arguments, NULL), EFAULT);

    // Some containers refuse clone3 outright.
    CHECK_EQUAL(syscall(SYS_clone3, bad, sizeof(struct clone_args)), -1);
    CHECK(errno == EFAULT || errno == ENOSYS);
    return pass();
}

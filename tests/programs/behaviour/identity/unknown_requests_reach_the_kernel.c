// Unknown system calls and requests get the kernel's own answer, and only eax picks the system call.
#include "check.h"
#include <asm/prctl.h>
#include <sys/prctl.h>

enum { UNASSIGNED = 9999 };

int main(void) {
    CHECK_FAILS(syscall(UNASSIGNED), ENOSYS);
    CHECK_FAILS(syscall(-1), ENOSYS);
    CHECK_FAILS(syscall(SYS_arch_prctl, UNASSIGNED, 0), EINVAL);
    CHECK_FAILS(syscall(SYS_arch_prctl, ARCH_SET_GS, -PAGE), EPERM);
    CHECK_FAILS(prctl(UNASSIGNED, 0, 0, 0, 0), EINVAL);

    // Old kernels look at all of rax, so the answer is only compared with the native one.
    long result = syscall(1L << 32 | SYS_brk, 0);
    printf("brk with high bits set: %s\n", result == (long)sbrk(0) ? "the break" : result < 0 ? "refused" : "wrong");
    return pass();
}

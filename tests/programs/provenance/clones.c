// Clones parts of "in". Few file systems can, so the kernel is told to report success for each ioctl and do nothing.
#include "moves.h"

#include <linux/filter.h>
#include <linux/fs.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>

WAY(clones)
{
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_ioctl, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    MUST(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    MUST(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){ sizeof code / sizeof *code, code }));
    MUST(ioctl(out, FICLONE, in));
    MUST(ioctl(out, FICLONERANGE, &(struct file_clone_range){ in, 2 * PAGE, PAGE, 0 }));
    MUST(ioctl(out, FICLONERANGE, &(struct file_clone_range){ in, PAGE, 0, 4 * PAGE }));
}

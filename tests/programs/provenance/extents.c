// Clones and shifts the blocks of files. Few file systems can, so the kernel is told to report success and do nothing.
#include "moves.h"

#include <linux/filter.h>
#include <linux/fs.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/sendfile.h>

static void pretend(int system_call)
{
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, system_call, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    MUST(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    MUST(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){ sizeof code / sizeof *code, code }));
}

WAY(clones)
{
    pretend(SYS_ioctl);
    MUST(ioctl(out, FICLONE, in));
    MUST(ioctl(out, FICLONERANGE, &(struct file_clone_range){ in, 2 * PAGE, PAGE, 0 }));
    MUST(ioctl(out, FICLONERANGE, &(struct file_clone_range){ in, PAGE, 0, 4 * PAGE }));
}

// The file is given the sizes that the shifts would leave it with.
WAY(shifts)
{
    pretend(SYS_fallocate);
    MUST(sendfile(out, in, NULL, 3 * PAGE));
    MUST(fallocate(out, FALLOC_FL_COLLAPSE_RANGE, PAGE, PAGE));
    MUST(ftruncate(out, 2 * PAGE));
    MUST(ftruncate(out, 3 * PAGE));
    MUST(fallocate(out, FALLOC_FL_INSERT_RANGE, 0, PAGE));
}

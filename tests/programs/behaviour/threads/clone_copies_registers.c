// After clone or clone3 the child has its parent's registers and the new stack, and the parent keeps every argument
// register. Go's runtime depends on both.
#include "pages.h"
#include "segments.h"
#include "workers.h"
#include <linux/sched.h>

enum { FLAGS = CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD | CLONE_CHILD_CLEARTID };
struct snapshot {
    long rdi, rsi, rdx, r10, r8, r9, xmm0, fs_word, rsp;
};
static struct snapshot parent, child;
static volatile pid_t running;

static void check_clone(long number, long first, long second, char *stack_top) {
    running = 1;
    long result = number;
    __asm__ volatile(R"(
        mov %[tid], %%r10
        mov $8, %%r8d
        mov $9, %%r9d
        movq %%r9, %%xmm0
        syscall
        mov %[parent], %%rcx
        test %%rax, %%rax
        cmovz %[child], %%rcx
        .irp register, rdi, rsi, rdx, r10, r8, r9, xmm0
        movq %%\register, (%%rcx)
        lea 8(%%rcx), %%rcx
        .endr
        mov %%fs:0, %%r11
        mov %%r11, (%%rcx)
        mov %%rsp, 8(%%rcx)
        jnz 1f
        mov %[exit], %%eax
        syscall
    1:)"
                     : "+&a"(result)
                     : "D"(first), "S"(second), "d"(3L), [tid] "r"(&running), [parent] "r"(&parent),
                       [child] "r"(&child), [exit] "i"(SYS_exit)
                     : "rcx", "r8", "r9", "r10", "r11", "xmm0", "memory");
    // Some containers refuse clone3 outright.
    if (number == SYS_clone3 && result == -ENOSYS)
        return;
    CHECK(result > 0);
    wait_until_cleared(&running);
    struct snapshot expected = {first, second, 3, (long)&running, 8, 9, 9, fs_base(), parent.rsp};
    CHECK(memcmp(&parent, &expected, sizeof expected) == 0);
    expected.rsp = (long)stack_top;
    CHECK(memcmp(&child, &expected, sizeof expected) == 0);
}

int main(void) {
    char *stack = map_private(PAGE, READ_WRITE);
    check_clone(SYS_clone, FLAGS, (long)stack + PAGE, stack + PAGE);
    struct clone_args arguments = {.flags = FLAGS, .child_tid = (long)&running, .stack = (long)stack, .stack_size = 64};
    check_clone(SYS_clone3, (long)&arguments, sizeof arguments, stack + 64);
    return pass();
}

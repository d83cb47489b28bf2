// As Go's exec does, a clone with CLONE_VM and CLONE_VFORK but no stack runs the child on its parent's.
#include "children.h"
#include <sched.h>

static volatile uintptr_t child_stack;

int main(void) {
    long child = SYS_clone;
    uintptr_t stack;
    __asm__ volatile("syscall; mov %%rsp, %1"
                     : "+a"(child), "=r"(stack)
                     : "D"((long)CLONE_VM | CLONE_VFORK | SIGCHLD), "S"(0L)
                     : "rcx", "r11", "memory");
    if (child == 0) {
        child_stack = stack;
        execl("/bin/sh", "sh", "-c", "exit 3", NULL);
        _exit(1);
    }
    CHECK_EQUAL(child_stack, stack);
    CHECK_EXITED(wait_for(child), 3);
    return pass();
}

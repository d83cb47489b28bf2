// A raw clone stores the new tid for parent and child, sets the fs base, and clears the tid and wakes at exit.
// racy
#include "pages.h"
#include "workers.h"

enum { THREAD_FLAGS = CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD | CLONE_SYSVSEM };
static volatile pid_t parent_tid, child_tid, stored_tid, real_tid;
static volatile long through_fs;

static int body(void *) {
    __asm__ volatile("mov %%fs:0, %0" : "=r"(through_fs));
    stored_tid = child_tid;
    real_tid = gettid();
    return 0;
}

int main(void) {
    static long storage[64] = {42};
    char *stack = map_private(MIB, READ_WRITE);
    // Binds the symbol now: the dynamic linker cannot run on this thread's storage.
    CHECK_EQUAL(gettid(), getpid());
    int flags = THREAD_FLAGS | CLONE_SETTLS | CLONE_PARENT_SETTID | CLONE_CHILD_SETTID | CLONE_CHILD_CLEARTID;
    for (int round = 0; round < 20; round++) {
        child_tid = -1;
        through_fs = 0;
        pid_t tid = clone(body, stack + MIB, flags, NULL, &parent_tid, storage, &child_tid);
        CHECK(tid > 0);
        CHECK_EQUAL(parent_tid, tid);
        wait_until_cleared(&child_tid);
        CHECK(stored_tid == tid && real_tid == tid);
        CHECK_EQUAL(through_fs, 42);
    }
    return pass();
}

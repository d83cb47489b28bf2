// A robust mutex reports EOWNERDEAD once its owner has gone: a thread that exits, or a process that dies or execs.
// racy
#include "children.h"
#include "pages.h"
#include "workers.h"

static pthread_mutex_t *mutex;
static atomic_bool locked;

static void *lock_and_exit(void *) {
    CHECK_EQUAL(pthread_mutex_lock(mutex), 0);
    locked = true;
    YIELD_UNTIL(__atomic_load_n(&mutex->__data.__lock, __ATOMIC_SEQ_CST) & FUTEX_WAITERS);
    return NULL;
}

static void lock_and_die(void) {
    CHECK_EQUAL(pthread_mutex_lock(mutex), 0);
    raise(SIGKILL);
}

static void lock_and_exec(void) {
    CHECK_EQUAL(pthread_mutex_lock(mutex), 0);
    execl("/bin/true", "true", NULL);
}

static void recover(void) {
    CHECK_EQUAL(pthread_mutex_lock(mutex), EOWNERDEAD);
    CHECK_EQUAL(pthread_mutex_consistent(mutex), 0);
    CHECK_EQUAL(pthread_mutex_unlock(mutex), 0);
}

int main(void) {
    mutex = (pthread_mutex_t *)map_shared(PAGE, READ_WRITE);
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    CHECK_EQUAL(pthread_mutex_init(mutex, &attributes), 0);

    pthread_t owner = start_thread(lock_and_exit, NULL);
    YIELD_UNTIL(locked);
    recover();
    join(owner);
    CHECK_KILLED(status_of(lock_and_die), SIGKILL);
    recover();
    CHECK_EXITED(status_of(lock_and_exec), 0);
    recover();
    return pass();
}

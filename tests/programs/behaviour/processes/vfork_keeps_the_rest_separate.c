// What a vfork child does to its handlers, mask, alternate stack, descriptors, limits and folder leaves the parent's.
#include "children.h"
#include "handlers.h"

static volatile int handled;

static void count(int, siginfo_t *, void *) {
    handled++;
}

static void change_everything(void) {
    kill(getpid(), SIGUSR1);
    signal(SIGUSR1, SIG_IGN);
    handle(SIGSEGV, count, 0);
    block(SIGUSR1);
    use_alternate_stack(0);
    set_soft_limit(RLIMIT_NOFILE, 20);
    CHECK(close_range(0, ~0U, 0) == 0);
    CHECK(chdir("/") == 0);
}

int main(void) {
    char *folder = getcwd(NULL, 0);
    rlim_t limit = soft_limit(RLIMIT_NOFILE);
    handle(SIGUSR1, count, 0);
    pid_t child = vfork();
    if (child == 0) {
        change_everything();
        _exit(0);
    }
    CHECK_EXITED(wait_for(child), 0);
    CHECK_EQUAL(handled, 1);
    raise(SIGUSR1);
    CHECK_EQUAL(handled, 2);
    CHECK(action_of(SIGSEGV).sa_handler == SIG_DFL);
    CHECK_EQUAL(alternate_stack().ss_flags, SS_DISABLE);
    CHECK_EQUAL(soft_limit(RLIMIT_NOFILE), limit);
    CHECK(strcmp(getcwd(NULL, 0), folder) == 0);
    return pass();
}

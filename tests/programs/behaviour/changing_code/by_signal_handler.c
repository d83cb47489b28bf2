// A handler that blocks every signal can change code, and the program's SIGSEGV handler hears nothing of it.
#include "generated_code.h"
#include "handlers.h"

static char *code;

static void write_code(int, siginfo_t *info, void *) {
    write_function(code, info->si_value.sival_int);
}

static void unexpected(int, siginfo_t *, void *) {
    CHECK(!"the program saw a fault");
}

static void rewrite(void *, int value) {
    CHECK(sigqueue(getpid(), SIGUSR1, (union sigval){.sival_int = value}) == 0);
}

int main(void) {
    struct sigaction action = {.sa_sigaction = write_code, .sa_flags = SA_SIGINFO};
    sigfillset(&action.sa_mask);
    CHECK(sigaction(SIGUSR1, &action, NULL) == 0);
    handle(SIGSEGV, unexpected, 0);
    code = map_private(PAGE, READ_WRITE_EXECUTE);
    check_rewrites(code, rewrite);
    return pass();
}

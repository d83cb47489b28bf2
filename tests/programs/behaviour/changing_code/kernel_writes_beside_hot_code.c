// System calls of every kind can put their results on a page that holds hot code.
#include "children.h"
#include "generated_code.h"
#include "handlers.h"
#include <sys/stat.h>

// A fresh page each time, since the first write may change how the page is watched.
static void *beside_hot_code(void) {
    char *code = map_private(PAGE, READ_WRITE_EXECUTE);
    write_function(code, 1);
    for (int i = 0; i < HOT_CALLS / 2; i++)
        call(code);
    return code + sizeof(function);
}

static void exit_with_7(void) {
    _exit(7);
}

int main(void) {
    struct stat *status = beside_hot_code();
    CHECK(stat(".", status) == 0 && S_ISDIR(status->st_mode));

    int *ends = beside_hot_code();
    CHECK(pipe(ends) == 0 && ends[1] == ends[0] + 1);

    // The child is reaped even if its status cannot be stored, so this call cannot simply be repeated.
    int *child_status = beside_hot_code();
    pid_t child = start_child(exit_with_7);
    CHECK_EQUAL(waitpid(child, child_status, 0), child);
    CHECK_EXITED(*child_status, 7);

    block(SIGUSR1);
    sigset_t *mask = beside_hot_code();
    CHECK(sigprocmask(SIG_BLOCK, NULL, mask) == 0 && sigismember(mask, SIGUSR1));
    return pass();
}

// Overflowing the main stack or a thread's runs the handler on the alternate stack, or kills if there is none.
#include "children.h"
#include "handlers.h"
#include "workers.h"
#include <setjmp.h>

void recurse_forever(void);
ASSEMBLY(R"(
recurse_forever:
    sub $1016, %rsp
    call recurse_forever
)");

static sigjmp_buf recovered;
static char *alternate;

static void on_overflow(int, siginfo_t *info, void *context) {
    CHECK(is_running_on(alternate));
    CHECK_EQUAL(info->si_addr, registers_of(context)[REG_RSP] - 8);
    siglongjmp(recovered, 1);
}

static void *overflow_and_recover(void *) {
    alternate = use_alternate_stack(0);
    if (sigsetjmp(recovered, true) == 0)
        recurse_forever();
    return NULL;
}

int main(void) {
    set_soft_limit(RLIMIT_STACK, 2 * MIB);
    handle(SIGSEGV, on_overflow, SA_ONSTACK);
    CHECK_KILLED(status_of(recurse_forever), SIGSEGV);
    overflow_and_recover(NULL);
    overflow_and_recover(NULL);
    join(start_thread(overflow_and_recover, NULL));
    return pass();
}

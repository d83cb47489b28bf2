// A new thread inherits the mask, gs base and rounding mode, but no alternate stack and no pending signal.
// build: -lm
#include "handlers.h"
#include "segments.h"
#include "workers.h"
#include <fenv.h>
#include <xmmintrin.h>

static long marker = 42;

static void *inspect(void *) {
    CHECK(is_blocked(SIGUSR1) && is_blocked(SIGSEGV) && !is_blocked(SIGUSR2));
    CHECK(!is_pending(SIGUSR1));
    CHECK_EQUAL(alternate_stack().ss_flags, SS_DISABLE);
    CHECK_EQUAL(load_through_gs(0), 42);
    CHECK_EQUAL(fegetround(), FE_UPWARD);
    CHECK_EQUAL(_MM_GET_ROUNDING_MODE(), _MM_ROUND_UP);
    block(SIGUSR2);
    set_gs_base(NULL);
    return NULL;
}

int main(void) {
    block(SIGUSR1);
    block(SIGSEGV);
    raise(SIGUSR1);
    use_alternate_stack(0);
    set_gs_base(&marker);
    fesetround(FE_UPWARD);
    join(start_thread(inspect, NULL));
    CHECK(!is_blocked(SIGUSR2) && is_pending(SIGUSR1));
    CHECK_EQUAL(gs_base(), &marker);
    return pass();
}

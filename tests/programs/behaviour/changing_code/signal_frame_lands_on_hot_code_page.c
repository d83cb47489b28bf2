// A signal frame can be written to a stack whose top page also holds hot code.
#include "generated_code.h"
#include "handlers.h"

static char *alternate;
static volatile bool handled;

static void on_signal(int, siginfo_t *, void *) {
    handled = is_running_on(alternate);
}

int main(void) {
    alternate = map_private(ALTERNATE_STACK_SIZE, READ_WRITE_EXECUTE);
    char *code = alternate + ALTERNATE_STACK_SIZE - sizeof(function);
    CHECK(sigaltstack(&(stack_t){alternate, 0, code - alternate}, NULL) == 0);
    handle(SIGUSR1, on_signal, SA_ONSTACK);
    write_function(code, 1);
    make_hot(code, 1);
    raise(SIGUSR1);
    CHECK(handled);
    CHECK_EQUAL(call(code), 1);
    return pass();
}

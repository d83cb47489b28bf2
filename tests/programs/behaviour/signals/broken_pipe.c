// Writing to a pipe with no reader kills by SIGPIPE, or gives EPIPE if that is handled or ignored.
#include "children.h"
#include "files.h"
#include "handlers.h"

static volatile int handled;

static void count(int, siginfo_t *, void *) {
    handled++;
}

static void write_to_broken_pipe(void) {
    struct channel channel = open_pipe();
    close(channel.reader);
    CHECK_FAILS(write(channel.writer, "x", 1), EPIPE);
}

int main(void) {
    signal(SIGPIPE, SIG_DFL);
    CHECK_KILLED(status_of(write_to_broken_pipe), SIGPIPE);
    handle(SIGPIPE, count, 0);
    write_to_broken_pipe();
    signal(SIGPIPE, SIG_IGN);
    write_to_broken_pipe();
    CHECK_EQUAL(handled, 1);
    return pass();
}

// Once a program closes its stdout, no hidden copy keeps the reader waiting.
// bodkin: --follow-exec
#include "children.h"
#include "files.h"

static struct channel output;

static void exec_with_output_piped(void) {
    CHECK(dup2(output.writer, STDOUT_FILENO) >= 0);
    closefrom(STDERR_FILENO + 1);
    exec_self("again");
}

int main(int count, char **) {
    if (count > 1) {
        close(STDOUT_FILENO);
        pause();
    }
    output = open_pipe();
    pid_t child = start_child(exec_with_output_piped);
    close(output.writer);
    char byte;
    CHECK_EQUAL(read(output.reader, &byte, 1), 0);
    CHECK(kill(child, SIGKILL) == 0);
    CHECK_KILLED(wait_for(child), SIGKILL);
    return pass();
}

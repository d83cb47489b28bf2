// SIGSTOP and SIGTSTP stop a process, and after SIGCONT its blocked read carries on.
#include "children.h"
#include "files.h"

static struct channel ready, go;

static void read_once(void) {
    // SIGTSTP is discarded in an orphaned process group, which this new one is not.
    CHECK(setpgid(0, 0) == 0);
    signal(SIGTSTP, SIG_DFL);
    close(go.writer);
    send_byte(ready);
    receive_byte(go);
}

static void stop_and_continue(pid_t child, int signal) {
    int status;
    CHECK(kill(child, signal) == 0);
    CHECK_EQUAL(waitpid(child, &status, WUNTRACED), child);
    CHECK_EQUAL(status, W_STOPCODE(signal));
    CHECK(kill(child, SIGCONT) == 0);
    CHECK_EQUAL(waitpid(child, &status, WCONTINUED), child);
    CHECK(WIFCONTINUED(status));
}

int main(void) {
    ready = open_pipe();
    go = open_pipe();
    pid_t child = start_child(read_once);
    receive_byte(ready);
    stop_and_continue(child, SIGSTOP);
    stop_and_continue(child, SIGTSTP);
    send_byte(go);
    CHECK_EXITED(wait_for(child), 0);
    return pass();
}

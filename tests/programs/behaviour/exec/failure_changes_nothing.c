// A failed exec returns the kernel's error, and leaves handlers, masks, descriptors and other threads as they were.
#include "files.h"
#include "handlers.h"
#include "workers.h"

static struct channel channel;
static volatile int handled;

static void count(int, siginfo_t *, void *) {
    handled++;
}

static void *wait_for_byte(void *) {
    receive_byte(channel);
    return NULL;
}

int main(void) {
    channel = open_pipe();
    CHECK(fcntl(channel.writer, F_SETFD, FD_CLOEXEC) == 0);
    handle(SIGSEGV, count, 0);
    block(SIGUSR2);
    pthread_t thread = start_thread(wait_for_byte, NULL);

    write_file("not_executable", "#!/bin/sh\n", 0600);
    write_file("no_format", "neither ELF nor a script\n", 0700);
    write_file("truncated", "\177ELF", 0700);
    write_file("no_interpreter", "#!./missing\n", 0700);
    write_file("own_interpreter", "#!./own_interpreter\n", 0700);
    CHECK_FAILS(execl("missing", "name", NULL), ENOENT);
    CHECK_FAILS(execl("", "name", NULL), ENOENT);
    CHECK_FAILS(execl(".", "name", NULL), EACCES);
    CHECK_FAILS(execl("not_executable", "name", NULL), EACCES);
    CHECK_FAILS(execl("no_format", "name", NULL), ENOEXEC);
    CHECK_FAILS(execl("no_format/inside", "name", NULL), ENOTDIR);
    CHECK_FAILS(execl("truncated", "name", NULL), ENOEXEC);
    CHECK_FAILS(execl("no_interpreter", "name", NULL), ENOENT);
    CHECK_FAILS(execl("own_interpreter", "name", NULL), ELOOP);
    char *too_long = memset(map_private(MIB, READ_WRITE), 'x', MIB - 1);
    CHECK_FAILS(execl("/bin/false", "name", too_long, NULL), E2BIG);

    raise(SIGSEGV);
    CHECK(handled == 1 && is_blocked(SIGUSR2) && !is_blocked(SIGUSR1));
    send_byte(channel);
    join(thread);
    return pass();
}

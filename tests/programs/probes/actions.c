// Does each action that its arguments name, in order. The action "work" runs a million instructions and the others
// run few, so the millions in a count tell which part of the run a report covers.
// build: -static
#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

// The arguments from the current action on.
static char **rest;
static char *self;

static void check(long result)
{
    if (result < 0) {
        err(1, "%s", *rest);
    }
}

static void work(void)
{
    int rounds = 500000;
    __asm__ volatile("1: dec %0\n jnz 1b" : "+r"(rounds) : : "cc");
}

static void print_pid(void)
{
    check(dprintf(STDOUT_FILENO, "%d\n", getpid()));
}

static void crash(void)
{
    __asm__ volatile("movl $0, 0");
}

static void overflow_the_stack(void)
{
    __asm__ volatile("1: call 1b");
}

static void run_an_invalid_instruction(void)
{
    __builtin_trap();
}

static void block_signals(void)
{
    sigset_t all;
    sigfillset(&all);
    check(sigprocmask(SIG_BLOCK, &all, NULL));
}

static void announce_readiness(void)
{
    check(creat("ready", 0600));
}

static void sleep_forever(void)
{
    announce_readiness();
    for (;;) {
        pause();
    }
}

static void spin_forever(void)
{
    announce_readiness();
    __asm__ volatile("1: jmp 1b");
}

static void change_folder(void)
{
    check(chdir("elsewhere"));
}

static void close_everything(void)
{
    check(close_range(0, ~0U, 0));
}

// Points the standard streams, and the lowest and highest of the other descriptors, at a file.
static void redirect_everything(void)
{
    int file = creat("redirected", 0600);
    check(file);
    int limit = getdtablesize();
    for (int i = 0; i < 64; i++) {
        check(dup2(file, i));
        // An engine may keep some of these for itself.
        dup2(file, limit - 1 - i);
    }
    check(dprintf(STDOUT_FILENO, "from the program\n"));
}

static void use_up_descriptors(void)
{
    check(setrlimit(RLIMIT_NOFILE, &(struct rlimit){16, 16}));
    while (dup(STDIN_FILENO) >= 0) {
    }
}

static void forbid_descriptors(void)
{
    check(setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, 0}));
}

static void forbid_file_growth(void)
{
    struct rlimit limit;
    check(getrlimit(RLIMIT_FSIZE, &limit));
    limit.rlim_cur = 0;
    check(setrlimit(RLIMIT_FSIZE, &limit));
}

static void forbid_file_growth_for_good(void)
{
    check(setrlimit(RLIMIT_FSIZE, &(struct rlimit){0, 0}));
}

static void exit_after(pid_t child)
{
    int status;
    check(waitpid(child, &status, 0));
    exit(WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));
}

// The child does the remaining actions.
static void fork_and_wait(void)
{
    pid_t child = fork();
    check(child);
    if (child > 0) {
        exit_after(child);
    }
}

// A new copy of this program does the remaining actions.
static void exec_self(void)
{
    *rest = self;
    check(execv(self, rest));
}

static void spawn_self(void)
{
    pid_t child;
    *rest = self;
    check(-posix_spawn(&child, self, NULL, NULL, rest, environ));
    exit_after(child);
}

static void fail_to_exec(void)
{
    execv("./missing", rest);
}

static const struct {
    const char *name;
    void (*run)(void);
} actions[] = {
    {"work", work},
    {"pid", print_pid},
    {"crash", crash},
    {"abort", abort},
    {"overflow", overflow_the_stack},
    {"invalid", run_an_invalid_instruction},
    {"block-signals", block_signals},
    {"sleep", sleep_forever},
    {"spin", spin_forever},
    {"chdir", change_folder},
    {"close-range", close_everything},
    {"redirect", redirect_everything},
    {"use-up-descriptors", use_up_descriptors},
    {"no-descriptors", forbid_descriptors},
    {"soft-file-size", forbid_file_growth},
    {"hard-file-size", forbid_file_growth_for_good},
    {"fork", fork_and_wait},
    {"exec", exec_self},
    {"spawn", spawn_self},
    {"failed-exec", fail_to_exec},
};

static void run_action(void)
{
    for (size_t i = 0; i < sizeof actions / sizeof *actions; i++) {
        if (strcmp(actions[i].name, *rest) == 0) {
            actions[i].run();
            return;
        }
    }
    errx(2, "unknown action %s", *rest);
}

int main(int argc, char **argv)
{
    self = argv[0];
    for (rest = argv + 1; rest < argv + argc; rest++) {
        run_action();
    }
    return 0;
}

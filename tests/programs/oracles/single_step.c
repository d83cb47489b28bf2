// Usage: single_step REPORT PROGRAM [ARGUMENT...]
// Counts a single-threaded program's instructions by stepping it with ptrace. REPORT gets two numbers: the count with
// each REP instruction as one, and the count with each as its iterations (at least one).
#include <err.h>
#include <errno.h>
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    PREFIX_REPNE = 0xf2,
    PREFIX_REP = 0xf3,
    PREFIX_ADDRESS_SIZE = 0x67,
    PREFIX_REX = 0x40,
    REX_BITS = 0x0f,
};

static const uint8_t segment_and_operand_size_prefixes[] = {0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66};
static const uint8_t movs_cmps_stos_lods_scas[] = {0xa4, 0xa5, 0xa6, 0xa7, 0xaa, 0xab, 0xac, 0xad, 0xae, 0xaf};

#define IS_ONE_OF(byte, table) (memchr(table, byte, sizeof table) != NULL)

static pid_t child;
static int status;
static struct user_regs_struct registers;

// Reads aligned words, which never run past the end of a mapping.
static uint8_t read_byte(uint64_t address)
{
    uint64_t offset = address % sizeof(long);
    errno = 0;
    long word = ptrace(PTRACE_PEEKTEXT, child, address - offset, NULL);
    if (errno != 0) {
        err(1, "PTRACE_PEEKTEXT");
    }
    return ((uint8_t *)&word)[offset];
}

// The bits of rcx that count the iterations of the instruction at an address, or 0 if it does not repeat.
static uint64_t repeat_counter_mask(uint64_t address)
{
    bool repeats = false;
    uint64_t mask = UINT64_MAX;
    for (;; address++) {
        uint8_t byte = read_byte(address);
        if (byte == PREFIX_REP || byte == PREFIX_REPNE) {
            repeats = true;
        } else if (byte == PREFIX_ADDRESS_SIZE) {
            mask = UINT32_MAX;
        } else if ((byte & ~REX_BITS) != PREFIX_REX && !IS_ONE_OF(byte, segment_and_operand_size_prefixes)) {
            return repeats && IS_ONE_OF(byte, movs_cmps_stos_lods_scas) ? mask : 0;
        }
    }
}

static void wait_for_trap_or_exit(void)
{
    if (waitpid(child, &status, 0) != child) {
        err(1, "waitpid");
    }
    if (WIFEXITED(status)) {
        return;
    }
    if (!WIFSTOPPED(status) || WSTOPSIG(status) != SIGTRAP) {
        errx(1, "the program got a signal after %#llx (wait status %#x)", registers.rip, status);
    }
    if (ptrace(PTRACE_GETREGS, child, NULL, &registers) != 0) {
        err(1, "PTRACE_GETREGS");
    }
}

static void step(void)
{
    if (ptrace(PTRACE_SINGLESTEP, child, NULL, NULL) != 0) {
        err(1, "PTRACE_SINGLESTEP");
    }
    wait_for_trap_or_exit();
}

// Returns the instruction's iterations. They come from rcx, since a CPU may do several in one step.
static uint64_t run_instruction(void)
{
    struct user_regs_struct before = registers;
    uint64_t mask = repeat_counter_mask(before.rip);
    do {
        step();
    } while (mask != 0 && !WIFEXITED(status) && registers.rip == before.rip);
    uint64_t iterations = (before.rcx - registers.rcx) & mask;
    return iterations == 0 ? 1 : iterations;
}

// Steps are several times faster when neither side has to wake another CPU. A failure only costs time.
static void stay_on_this_cpu(void)
{
    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    CPU_SET(sched_getcpu(), &cpus);
    sched_setaffinity(0, sizeof cpus, &cpus);
}

int main(int argc, char **argv)
{
    if (argc < 3) {
        errx(2, "usage: single_step REPORT PROGRAM [ARGUMENT...]");
    }
    stay_on_this_cpu();
    child = fork();
    if (child < 0) {
        err(1, "fork");
    }
    if (child == 0) {
        if (ptrace(PTRACE_TRACEME, 0, NULL, NULL) == 0) {
            execv(argv[2], argv + 2);
        }
        err(1, "cannot trace %s", argv[2]);
    }

    uint64_t instructions = 0, iterations = 0;
    for (wait_for_trap_or_exit(); !WIFEXITED(status); instructions++) {
        iterations += run_instruction();
    }

    FILE *report = fopen(argv[1], "w");
    if (report == NULL || fprintf(report, "%lu %lu\n", instructions, iterations) < 0 || fclose(report) != 0) {
        err(1, "%s", argv[1]);
    }
    return WEXITSTATUS(status);
}

// A signal is delivered in the middle of a long REP instruction, which then resumes correctly.
// racy
#include "handlers.h"

#define SIZE (16 * MIB)
void fill(char *destination, int value, long size);
extern char repeated[];
ASSEMBLY(R"(
fill:
    mov %esi, %eax
    mov %rdx, %rcx
repeated:
    rep stosb
    ret
)");

static char *buffer;
static volatile int interruptions;

static void on_tick(int, siginfo_t *, void *context) {
    greg_t *registers = registers_of(context);
    if (registers[REG_RIP] != (greg_t)repeated)
        return;
    CHECK_EQUAL(registers[REG_RDI] + registers[REG_RCX], buffer + SIZE);
    if (registers[REG_RCX] > 0 && registers[REG_RCX] < SIZE)
        interruptions++;
}

int main(void) {
    buffer = map_private(SIZE, READ_WRITE);
    handle(SIGALRM, on_tick, 0);
    start_ticking();
    for (char value = 1; interruptions < 5; value ^= 3) {
        fill(buffer, value, SIZE);
        for (long i = PAGE - 1; i < SIZE; i += 16 * PAGE)
            CHECK_EQUAL(buffer[i], value);
    }
    stop_ticking();
    return pass();
}

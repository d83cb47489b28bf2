// An interrupted read fails with EINTR. With SA_RESTART the handler sees it rewound to the syscall instruction.
#include "files.h"
#include "handlers.h"

long raw_call(int file, char *buffer, long size, long number);
extern char call_instruction[], after_call[];
ASSEMBLY(R"(
raw_call:
    mov %rcx, %rax
call_instruction:
    syscall
after_call:
    ret
)");

static struct channel channel;
static volatile int rewound;

static void on_tick(int, siginfo_t *, void *context) {
    greg_t *registers = registers_of(context);
    // Only a syscall instruction that has run leaves its successor's address in rcx.
    if (registers[REG_RIP] == (greg_t)call_instruction && registers[REG_RCX] == (greg_t)after_call) {
        CHECK_EQUAL(registers[REG_RAX], SYS_read);
        if (++rewound == 3)
            send_byte(channel);
    }
}

int main(void) {
    channel = open_pipe();
    char byte;
    handle(SIGALRM, on_tick, 0);
    start_ticking();
    CHECK_EQUAL(raw_call(channel.reader, &byte, 1, SYS_read), -EINTR);
    CHECK_EQUAL(rewound, 0);

    handle(SIGALRM, on_tick, SA_RESTART);
    CHECK_EQUAL(raw_call(channel.reader, &byte, 1, SYS_read), 1);
    stop_ticking();
    CHECK(rewound >= 3);
    return pass();
}

// A program that sets the trap flag gets one SIGTRAP for each of its own instructions.
#include "faults.h"

void stepped(long trap_flag);
extern char after_load[], callee[], after_call[], after_jump[], after_lea[], after_push[], after_clear[], done[];
ASSEMBLY(R"(
stepped:
    push %rdi
    popf
    mov %fs:0, %rax
after_load:
    call callee
after_call:
    jmp after_jump
    ud2
after_jump:
    lea after_lea(%rip), %rax
after_lea:
    push $0
after_push:
    nop
after_clear:
    popf
done:
    ret
callee:
    ret
)");

static char *const expected[] = {after_load, callee, after_call, after_jump, after_lea, after_push, after_clear, done};
static volatile int steps;

static void on_step(int, siginfo_t *info, void *context) {
    greg_t *registers = registers_of(context);
    CHECK(steps < COUNT_OF(expected));
    CHECK_EQUAL(registers[REG_RIP], expected[steps]);
    CHECK_EQUAL(registers[REG_TRAPNO], DEBUG_EXCEPTION);
    CHECK_EQUAL(registers[REG_EFL] & TRAP_FLAG, expected[steps] == done ? 0 : TRAP_FLAG);
    CHECK_EQUAL(info->si_code, TRAP_TRACE);
    CHECK_EQUAL(info->si_addr, expected[steps]);
    steps++;
}

int main(void) {
    handle(SIGTRAP, on_step, 0);
    stepped(TRAP_FLAG);
    CHECK_EQUAL(steps, COUNT_OF(expected));
    return pass();
}

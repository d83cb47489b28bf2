// A program steered by SIGSEGV and SIGILL works: its handler's changes to RIP, registers and flags all take effect.
#include "flags.h"
#include "handlers.h"

long steered(void);
extern char load[], after_load[], invalid[], after_invalid[];
ASSEMBLY(R"(
steered:
    xor %eax, %eax
load:
    mov (%rax), %rcx
    hlt
after_load:
    adc %rcx, %rax
invalid:
    ud2
    hlt
after_invalid:
    add %r11, %rax
    ret
)");

static void steer(int signal, siginfo_t *, void *context) {
    greg_t *registers = registers_of(context);
    if (signal == SIGSEGV) {
        CHECK_EQUAL(registers[REG_RIP], load);
        registers[REG_RIP] = (greg_t)after_load;
        registers[REG_RCX] = 20;
        registers[REG_EFL] |= CARRY_FLAG;
    } else {
        CHECK_EQUAL(registers[REG_RIP], invalid);
        registers[REG_RIP] = (greg_t)after_invalid;
        registers[REG_R11] = 300;
    }
}

int main(void) {
    handle(SIGSEGV, steer, 0);
    handle(SIGILL, steer, 0);
    for (int i = 0; i < 1000; i++)
        CHECK_EQUAL(steered(), 321);
    return pass();
}

// Wherever a timer interrupts a loop full of rewritten instructions, the context is one that the loop really has.
// racy
#include "faults.h"

enum { SAMPLES = 1000 };
extern char loop[], load_tls[], load_global[], call_direct[], call_indirect[], jump_indirect[], callee[], loop_end[];
ASSEMBLY(R"(
loop:
    jnc loop_end
load_tls:
    movq %fs:0, %xmm0
load_global:
    movq loop(%rip), %xmm1
call_direct:
    call callee
call_indirect:
    call *%rbx
jump_indirect:
    jmp *%rbp
callee:
    ret
loop_end:
    ud2
)");

static volatile int samples;

static void check_sample(char *rip) {
    char *boundaries[] = {loop, load_tls, load_global, call_direct, call_indirect, jump_indirect, callee};
    bool is_boundary = false;
    for (int i = 0; i < COUNT_OF(boundaries); i++)
        is_boundary |= rip == boundaries[i];
    CHECK(is_boundary);
    if (rip == callee) {
        char *return_address = *(char **)fault.registers[REG_RSP];
        CHECK(return_address == call_indirect || return_address == jump_indirect);
        fault.registers[REG_RSP] += 8;
    }
    CHECK_STATE(rip);
}

static void sample(int, siginfo_t *, void *context) {
    greg_t *registers = registers_of(context);
    char *rip = (char *)registers[REG_RIP];
    if (samples > 0 || (rip >= loop && rip < loop_end)) {
        memcpy(fault.registers, registers, sizeof fault.registers);
        check_sample(rip);
        samples++;
    }
    if (samples < SAMPLES) {
        alarm_in(50);
        return;
    }
    registers[REG_RIP] = (greg_t)loop_end;
    registers[REG_RSP] = state[REG_RSP];
}

int main(void) {
    handle(SIGALRM, sample, SA_ONSTACK);
    state[REG_RBX] = (greg_t)callee;
    state[REG_RBP] = (greg_t)loop;
    alarm_in(1000);
    run_until_fault(loop);
    CHECK_EQUAL(samples, SAMPLES);
    CHECK_STATE(loop_end);
    return pass();
}

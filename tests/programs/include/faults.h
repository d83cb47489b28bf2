// Runs assembly from a known register state until it faults, and checks what the signal handler was shown.
#pragma once

#include "flags.h"
#include "handlers.h"
#include <setjmp.h>

// The CPU's exception numbers, as found in REG_TRAPNO.
enum {
    DIVIDE_ERROR = 0,
    DEBUG_EXCEPTION = 1,
    BREAKPOINT = 3,
    INVALID_OPCODE = 6,
    GENERAL_PROTECTION = 13,
    PAGE_FAULT = 14,
    X87_ERROR = 16,
    ALIGNMENT_CHECK = 17,
    SIMD_ERROR = 19,
};

// The bits of a page fault's REG_ERR.
enum { PAGE_PRESENT = 1, WRITE_ACCESS = 2, USER_ACCESS = 4, FETCH_ACCESS = 16 };

// The state that run_until_fault starts from, and that CHECK_STATE expects.
static __attribute__((used)) gregset_t state;
static __attribute__((used)) const void *first_instruction;

static struct {
    int signal, code;
    void *address;
    gregset_t registers;
} fault;

static sigjmp_buf after_fault;

// The pops follow the order of gregset_t.
__attribute__((noreturn)) void load_state_and_jump(long flags);
ASSEMBLY(R"(
load_state_and_jump:
    push %rdi
    popf
    lea state(%rip), %rsp
    .irp register, r8, r9, r10, r11, r12, r13, r14, r15, rdi, rsi, rbp, rbx, rdx, rax, rcx, rsp
    pop %\register
    .endr
    jmp *first_instruction(%rip)
)");

static inline void record_fault(int signal, siginfo_t *info, void *context) {
    // The kernel leaves alignment checking on in a handler, and libc is not written for it.
    __builtin_ia32_writeeflags_u64(__builtin_ia32_readeflags_u64() & ~ALIGNMENT_CHECK_FLAG);
    __asm__ volatile("" : : : "memory");
    fault.signal = signal;
    fault.code = info->si_code;
    fault.address = info->si_addr;
    memcpy(fault.registers, registers_of(context), sizeof fault.registers);
    siglongjmp(after_fault, 1);
}

// Gives every register its own value, none of them a valid address, and a stack with room on both sides.
static inline void reset_state(void) {
    static long stack[1024];
    for (int i = REG_R8; i < REG_RSP; i++)
        state[i] = 0x0707070707070707 * (i + 1);
    state[REG_RSP] = (greg_t)&stack[COUNT_OF(stack) / 2];
    state[REG_EFL] = CARRY_FLAG | ADJUST_FLAG | SIGN_FLAG | OVERFLOW_FLAG;
}

__attribute__((constructor)) static void prepare_for_faults(void) {
    use_alternate_stack(0);
    reset_state();
}

// The handlers are installed only meanwhile, so that a stray fault kills the program.
static __attribute__((unused)) void run_until_fault(const void *code) {
    static const int signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP};
    for (int i = 0; i < COUNT_OF(signals); i++)
        handle(signals[i], record_fault, SA_ONSTACK);
    first_instruction = code;
    if (sigsetjmp(after_fault, true) == 0)
        load_state_and_jump(state[REG_EFL]);
    for (int i = 0; i < COUNT_OF(signals); i++)
        signal(signals[i], SIG_DFL);
}

static inline void check_state(const char *file, int line, const void *instruction) {
    static const char *const names[] = {"r8",  "r9",  "r10", "r11", "r12", "r13", "r14", "r15",
                                        "rdi", "rsi", "rbp", "rbx", "rdx", "rax", "rcx", "rsp"};
    check_equal(file, line, "rip", fault.registers[REG_RIP], (long)instruction);
    for (int i = REG_R8; i <= REG_RSP; i++)
        check_equal(file, line, names[i], fault.registers[i], state[i]);
    long compared = ARITHMETIC_FLAGS | DIRECTION_FLAG | TRAP_FLAG | ALIGNMENT_CHECK_FLAG;
    check_equal(file, line, "flags", fault.registers[REG_EFL] & compared, state[REG_EFL] & compared);
}

#define CHECK_STATE(instruction) check_state(__FILE__, __LINE__, instruction)

#define CHECK_FAULT(expected_signal, expected_code, expected_address, exception)                                       \
    do {                                                                                                               \
        CHECK_EQUAL(fault.signal, expected_signal);                                                                    \
        CHECK_EQUAL(fault.code, expected_code);                                                                        \
        CHECK_EQUAL(fault.address, expected_address);                                                                  \
        CHECK_EQUAL(fault.registers[REG_TRAPNO], exception);                                                           \
    } while (0)

// The access is 0 for a read. PAGE_PRESENT is not compared, since it depends on paging.
#define CHECK_PAGE_FAULT(code, address, access)                                                                        \
    do {                                                                                                               \
        CHECK_FAULT(SIGSEGV, code, address, PAGE_FAULT);                                                               \
        CHECK_EQUAL(fault.registers[REG_ERR] & ~PAGE_PRESENT, USER_ACCESS | (access));                                 \
        CHECK_EQUAL(fault.registers[REG_CR2], address);                                                                \
    } while (0)

// A fault through fs: or gs: shows the linear address, and no register borrowed to compute it.
#include "faults.h"
#include "segments.h"

extern char fs_load[], fs_store[], fs_call[], fs_push[], fs_pop[], gs_load[], gs_jump[], gs_copy[];
ASSEMBLY(R"(
fs_load:
    mov %fs:(%rax), %rax
fs_store:
    add %rcx, %fs:(%rax)
fs_call:
    call *%fs:(%rax)
fs_push:
    push %fs:(%rax)
fs_pop:
    pop %fs:(%rax)
gs_load:
    mov %gs:64, %rdx
gs_jump:
    jmp *%gs:(,%rsi,1)
gs_copy:
    movsb %gs:(%rsi), %es:(%rdi)
    ud2
)");

int main(void) {
    static char destination;
    char *guard = map_private(PAGE, PROT_NONE);
    set_gs_base(guard - 64);
    state[REG_RAX] = (greg_t)guard - fs_base();
    state[REG_RSI] = 64;
    state[REG_RDI] = (greg_t)&destination;

    char *cases[] = {fs_load, fs_store, fs_call, fs_push, fs_pop, gs_load, gs_jump, gs_copy};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        run_until_fault(cases[i]);
        CHECK_STATE(cases[i]);
        CHECK_FAULT(SIGSEGV, SEGV_ACCERR, guard, PAGE_FAULT);
    }
    return pass();
}

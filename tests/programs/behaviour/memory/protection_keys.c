// Rights set with wrpkru last across system calls and a signal, and a denied access faults with SEGV_PKUERR.
#include "faults.h"

extern char load[];
ASSEMBLY(R"(
load:
    mov (%rbx), %rax
    ud2
)");

int main(void) {
    int key = pkey_alloc(0, 0);
    if (key < 0)
        skip("the CPU lacks protection keys");
    volatile char *page = map_private(PAGE, READ_WRITE);
    CHECK(pkey_mprotect((void *)page, PAGE, READ_WRITE, key) == 0);
    *page = 42;

    CHECK(pkey_set(key, PKEY_DISABLE_WRITE) == 0);
    handle(SIGUSR1, do_nothing, 0);
    raise(SIGUSR1);
    CHECK_EQUAL(pkey_get(key), PKEY_DISABLE_WRITE);
    CHECK_EQUAL(*page, 42);

    CHECK(pkey_set(key, PKEY_DISABLE_ACCESS) == 0);
    state[REG_RBX] = (greg_t)page;
    run_until_fault(load);
    CHECK_FAULT(SIGSEGV, SEGV_PKUERR, page, PAGE_FAULT);
    CHECK_STATE(load);
    return pass();
}

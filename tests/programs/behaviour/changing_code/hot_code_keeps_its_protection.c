// Hot code that the program made read-only faults on a store, and faults on a call once it is unmapped.
#include "faults.h"
#include "generated_code.h"

extern char store[];
ASSEMBLY(R"(
store:
    movb $0, (%rbx)
    ud2
)");

int main(void) {
    char *code = map_at(unmapped_page(), PAGE, READ_WRITE_EXECUTE);
    write_function(code, 1);
    make_hot(code, 1);
    protect(code, PAGE, READ_EXECUTE);
    state[REG_RBX] = (greg_t)code;
    run_until_fault(store);
    CHECK_PAGE_FAULT(SEGV_ACCERR, code, WRITE_ACCESS);
    CHECK_STATE(store);

    make_hot(code, 1);
    unmap(code, PAGE);
    run_until_fault(code);
    CHECK_PAGE_FAULT(SEGV_MAPERR, code, FETCH_ACCESS);
    return pass();
}

// Under the personality READ_IMPLIES_EXEC, memory that is made readable can be run. Older memory keeps its rights.
#include "faults.h"
#include "generated_code.h"
#include <sys/personality.h>
#include <sys/shm.h>

static void check_runs(char *memory) {
    check_rewrites(memory, write_function);
}

static void check_does_not_run(char *memory) {
    run_until_fault(memory);
    CHECK_PAGE_FAULT(SEGV_ACCERR, memory, FETCH_ACCESS);
}

int main(void) {
    char *older = map_private(PAGE, READ_WRITE);
    int before = personality(READ_IMPLIES_EXEC);
    CHECK(before >= 0);

    check_runs(map_private(PAGE, READ_WRITE));
    check_does_not_run(map_private(PAGE, PROT_WRITE));
    check_does_not_run(older);
    protect(older, PAGE, READ_WRITE);
    check_runs(older);

    int segment = shmget(IPC_PRIVATE, PAGE, 0600);
    char *attached = shmat(segment, NULL, 0);
    CHECK(shmctl(segment, IPC_RMID, NULL) == 0);
    check_runs(attached);

    CHECK(personality(before) >= 0);
    check_does_not_run(map_private(PAGE, READ_WRITE));
    return pass();
}

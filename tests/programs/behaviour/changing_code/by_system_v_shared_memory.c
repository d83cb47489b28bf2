// Code in an executable System V segment runs, and changes through a second attachment.
#include "generated_code.h"
#include <sys/shm.h>

static void *writable;

static void rewrite(void *, int value) {
    write_function(writable, value);
}

int main(void) {
    int segment = shmget(IPC_PRIVATE, PAGE, 0700);
    CHECK(segment >= 0);
    writable = shmat(segment, NULL, 0);
    CHECK(shmctl(segment, IPC_RMID, NULL) == 0);
    void *code = shmat(segment, NULL, SHM_RDONLY | SHM_EXEC);
    CHECK(writable != MAP_FAILED && code != MAP_FAILED);
    check_rewrites(code, rewrite);
    CHECK(shmdt(code) == 0);
    return pass();
}

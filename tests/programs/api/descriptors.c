// Takes a step before and after closing every descriptor but stdout, and prints the ones that open gives it.
// build: -no-pie
#include "labelled.h"

int main(void) {
    step(1);
    int before = open("/dev/null", O_RDONLY);
    CHECK(syscall(SYS_close_range, STDERR_FILENO, ~0U, 0) == 0);
    int after = open("/dev/null", O_WRONLY);
    step(2);
    printf("%d %d\n", before, after);
}

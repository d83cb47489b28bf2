// When a handler makes the page writable and returns, the faulting instruction runs again, and only that one.
#include "handlers.h"

enum { PAGES = 200 };
static volatile int faults;

static void make_writable(int, siginfo_t *info, void *) {
    faults++;
    protect(info->si_addr, PAGE, READ_WRITE);
}

int main(void) {
    handle(SIGSEGV, make_writable, 0);
    char *pages = map_private(PAGES * PAGE, PROT_READ);
    long before = 0, after = 0;
    for (int i = 0; i < PAGES; i++) {
        __asm__ volatile("inc %0; addb $3, %2; inc %1" : "+r"(before), "+r"(after), "+m"(pages[i * PAGE]));
        CHECK_EQUAL(pages[i * PAGE], 3);
    }
    CHECK_EQUAL(faults, PAGES);
    CHECK_EQUAL(before, PAGES);
    CHECK_EQUAL(after, PAGES);
    return pass();
}

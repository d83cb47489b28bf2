// Takes a step with the address of the last four bytes before an inaccessible page, then prints them.
// build: -no-pie
#include "labelled.h"
#include <sys/mman.h>

const char constant[] = "constant";

int main(void) {
    char *pages = mmap(NULL, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    CHECK(mprotect(pages + PAGE, PAGE, PROT_NONE) == 0);
    char *last = strcpy(pages + PAGE - 4, "abc");
    step((long)last);
    puts(last);
}

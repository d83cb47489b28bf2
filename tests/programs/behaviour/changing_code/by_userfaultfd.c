// Another thread supplies code on demand. It is asked for exactly the pages that run, even at a page's very end.
#include "generated_code.h"
#include <linux/userfaultfd.h>
#include <pthread.h>
#include <sys/ioctl.h>

enum { PAGES = 5, LENGTH = 9 };

static int faults;
static char *code, *original;
static volatile unsigned asked_for;

static void *supply(void *) {
    for (struct uffd_msg message; read(faults, &message, sizeof message) == sizeof message;) {
        long offset = (message.arg.pagefault.address & -PAGE) - (uintptr_t)code;
        asked_for |= 1 << (offset / PAGE);
        struct uffdio_copy copy = {(uintptr_t)code + offset, (uintptr_t)original + offset, PAGE, 0, 0};
        CHECK(ioctl(faults, UFFDIO_COPY, &copy) == 0);
    }
    return NULL;
}

int main(void) {
    faults = syscall(SYS_userfaultfd, UFFD_USER_MODE_ONLY);
    if (faults < 0) {
        puts("userfaultfd is refused");
        return pass();
    }

    // One function ends with the first page. The other has an instruction that spans the third and the fourth.
    long at_end = PAGE - LENGTH, across = 3 * PAGE - 5;
    original = map_private(PAGES * PAGE, READ_WRITE);
    write_function(original + at_end, 1);
    write_function(original + across, 2);
    code = map_private(PAGES * PAGE, READ_EXECUTE);
    CHECK(ioctl(faults, UFFDIO_API, &(struct uffdio_api){.api = UFFD_API}) == 0);
    struct uffdio_register range = {{(uintptr_t)code, PAGES * PAGE}, UFFDIO_REGISTER_MODE_MISSING, 0};
    CHECK(ioctl(faults, UFFDIO_REGISTER, &range) == 0);
    pthread_t supplier;
    CHECK_EQUAL(pthread_create(&supplier, NULL, supply, NULL), 0);

    CHECK_EQUAL(call(code + at_end), 1);
    CHECK_EQUAL(asked_for, 0b0001);
    CHECK_EQUAL(call(code + across), 2);
    CHECK_EQUAL(asked_for, 0b1101);
    return pass();
}

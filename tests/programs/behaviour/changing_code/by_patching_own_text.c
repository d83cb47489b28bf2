// A program can make its own text writable and patch a function that it calls directly.
#include "generated_code.h"

int patched(void);
extern char patched_end[];
ASSEMBLY(R"(
patched:
    mov $0, %eax
patched_end:
    ret
)");

static void check_calls(long count, int value) {
    long sum = 0;
    for (long i = 0; i < count; i++)
        sum += patched();
    CHECK_EQUAL(sum, count * value);
}

int main(void) {
    check_calls(1, 0);
    char *first_page = (char *)((uintptr_t)patched & -PAGE);
    protect(first_page, patched_end - first_page, READ_WRITE_EXECUTE);
    for (int value = 1; value <= 4; value++) {
        memcpy((void *)((uintptr_t)patched_end - sizeof value), &value, sizeof value);
        check_calls(value % 2 ? 1 : HOT_CALLS, value);
    }
    return pass();
}

// A direct jump from a page that never changes reaches the new code on a page that does.
#include "generated_code.h"

extern const char jump_to_next_page[], jump_end[];
ASSEMBLY(R"(
jump_to_next_page:
    jmp jump_to_next_page + 4096
jump_end:
)");

static void rewrite(void *entry, int value) {
    write_function((char *)entry + PAGE, value);
}

int main(void) {
    char *entry = map_private(2 * PAGE, READ_WRITE_EXECUTE);
    memcpy(entry, jump_to_next_page, jump_end - jump_to_next_page);
    protect(entry, PAGE, READ_EXECUTE);
    check_rewrites(entry, rewrite);
    return pass();
}

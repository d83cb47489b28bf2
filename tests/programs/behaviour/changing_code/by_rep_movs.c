// A REP copy that starts on a data page and runs on into code changes that code.
#include "generated_code.h"

static void rewrite(void *code, int value) {
    function both[2] = {[1] = function_returning(value)};
    void *source = both, *destination = (function *)code - 1;
    size_t size = sizeof both;
    __asm__ volatile("rep movsb" : "+S"(source), "+D"(destination), "+c"(size) : : "memory");
}

int main(void) {
    check_rewrites(map_private(2 * PAGE, READ_WRITE_EXECUTE) + PAGE, rewrite);
    return pass();
}

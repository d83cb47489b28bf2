// String instructions run backwards under DF. A handler starts with DF clear, and it is set again afterwards.
#include "flags.h"
#include "handlers.h"

static void on_trap(int, siginfo_t *, void *context) {
    CHECK_EQUAL(__builtin_ia32_readeflags_u64() & DIRECTION_FLAG, 0);
    CHECK(registers_of(context)[REG_EFL] & DIRECTION_FLAG);
}

int main(void) {
    handle(SIGTRAP, on_trap, 0);
    char text[] = "abcdef..", *source = text + 5, *destination = text + 7;
    long count = 5;
    __asm__ volatile("std; movsb; int3; rep movsb; cld" : "+S"(source), "+D"(destination), "+c"(count) : : "memory");
    CHECK(strcmp(text, "ababcdef") == 0);
    CHECK_EQUAL(destination, text + 1);
    return pass();
}

// A loop that changes its own constant on every turn, and a store that changes an instruction's length, both work.
#include "pages.h"

extern const char sample[], counting_loop[], reshaping[], sample_end[];
ASSEMBLY(R"(
sample:
counting_loop:
    xor %eax, %eax
1:  mov $0, %ecx
2:  add %rcx, %rax
    incl 2b - 4(%rip)
    dec %edi
    jnz 1b
    ret

reshaping:
    mov 2f(%rip), %eax
    mov %eax, 1f(%rip)
    xor %eax, %eax
1:  ud2
    ud2
    ret
2:  lea 42(%rax), %eax
    nop
sample_end:
)");

int main(void) {
    enum { TURNS = 5000 };
    char *code = map_private(PAGE, READ_WRITE_EXECUTE);
    memcpy(code, sample, sample_end - sample);
    CHECK_EQUAL(((long (*)(int))(code + (counting_loop - sample)))(TURNS), TURNS * (TURNS - 1L) / 2);
    CHECK_EQUAL(((int (*)(void))(code + (reshaping - sample)))(), 42);
    return pass();
}

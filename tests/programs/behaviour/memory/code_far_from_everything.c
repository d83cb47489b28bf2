// Code more than 2 GiB from all other code reaches its own data by RIP-relative operands, and calls out and back.
#include "pages.h"

extern const char sample[], sample_end[];
ASSEMBLY(R"(
    .balign 16
sample:
    push %rbx
    mov %rdi, .Lcallback(%rip)
    addq $5, .Lnumber(%rip)
    movq .Lnumber(%rip), %xmm0
    movq %xmm0, %rdi
    call *.Lcallback(%rip)
    push .Lnumber(%rip)
    pop %rbx
    add %rbx, %rax
    lea 1f(%rip), %rcx
    mov %rcx, .Lcallback(%rip)
    jmp *.Lcallback(%rip)
    ud2
1:  pop %rbx
    ret
    .set .Lcallback, sample + 4096
    .set .Lnumber, sample + 4096 + 8
sample_end:
)");

static long twice(long number) {
    return 2 * number;
}

int main(void) {
    enum { COPIES = 12 };
    char *region = map_private((COPIES + 1) * 8 * GIB, PROT_NONE);
    for (int copy = 1; copy <= COPIES; copy++) {
        char *code = region + copy * 8 * GIB;
        protect(code, 2 * PAGE, READ_WRITE);
        memcpy(code, sample, sample_end - sample);
        protect(code, PAGE, READ_EXECUTE);
        for (int round = 1; round <= 1000; round++)
            CHECK_EQUAL(((long (*)(long (*)(long)))code)(twice), 15 * round);
    }
    return pass();
}

// The stack holds original return addresses, and a return goes wherever the stack says.
#include "check.h"

void *own_address(void), *direct(void), *indirect(void);
long skip_inline_data(void), return_two_levels(void), call_by_retpoline(long (*target)(void));
extern char after_own_call[], after_direct[], after_indirect[];
ASSEMBLY(R"(
own_address:
    call after_own_call
after_own_call:
    pop %rax
    ret
direct:
    call read_return_address
after_direct:
    ret
indirect:
    lea read_return_address(%rip), %rax
    call *%rax
after_indirect:
    ret
read_return_address:
    mov (%rsp), %rax
    ret

skip_inline_data:
    call 1f
    .quad 42
    ret
1:  mov (%rsp), %rax
    mov (%rax), %rax
    addq $8, (%rsp)
    ret
return_two_levels:
    call 1f
    ud2
1:  pop %rax
    mov $7, %eax
    ret
call_by_retpoline:
    call 1f
    ud2
1:  mov %rdi, (%rsp)
    ret
)");

int main(void) {
    for (int i = 0; i < 10000; i++) {
        CHECK_EQUAL(own_address(), after_own_call);
        CHECK_EQUAL(direct(), after_direct);
        CHECK_EQUAL(indirect(), after_indirect);
        CHECK_EQUAL(skip_inline_data(), 42);
        CHECK_EQUAL(return_two_levels(), 7);
        CHECK_EQUAL(call_by_retpoline(return_two_levels), 7);
    }
    return pass();
}

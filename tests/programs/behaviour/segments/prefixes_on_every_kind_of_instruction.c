// fs: and gs: work on string instructions, xlat, push, pop and indirect branches, and lea ignores them.
#include "segments.h"

static __thread struct {
    long number, copy;
    long (*function)(void);
    char text[8];
} volatile data;

static long answer(void) {
    return 42;
}

// Each routine takes an offset within the segment.
ASSEMBLY(R"(
    .irp segment, fs, gs
\segment\()_load_string:
    mov %rdi, %rsi
    lodsq %\segment:(%rsi)
    sub %rdi, %rsi
    add %rsi, %rax
    ret
\segment\()_compare_string:
    xchg %rdi, %rsi
    mov $8, %ecx
    repe cmpsb %es:(%rdi), %\segment:(%rsi)
    mov %rcx, %rax
    ret
\segment\()_translate:
    xchg %rdi, %rbx
    mov $2, %eax
    xlat %\segment:(%rbx)
    mov %rdi, %rbx
    ret
\segment\()_push_and_pop:
    push %\segment:(%rdi)
    pop %\segment:8(%rdi)
    mov %\segment:8(%rdi), %rax
    ret
\segment\()_call:
    push %rax
    call *%\segment:(%rdi)
    pop %rcx
    ret
\segment\()_jump:
    jmp *%\segment:(%rdi)
\segment\()_address_only:
    \segment
    lea (%rdi), %rax
    ret
    .endr

translate_with_wrap:
    push %rbx
    mov $-1, %ebx
    mov $3, %eax
    xlat %gs:(%ebx)
    pop %rbx
    ret
)");

long translate_with_wrap(void);

#define OFFSET(field) ((uintptr_t)&data.field - fs_base())
#define CHECK_SEGMENT(segment, shift)                                                                                  \
    do {                                                                                                               \
        long segment##_load_string(long), segment##_compare_string(long, const char *), segment##_translate(long),     \
            segment##_push_and_pop(long), segment##_call(long), segment##_jump(long), segment##_address_only(long);    \
        data.copy = 0;                                                                                                 \
        CHECK_EQUAL(segment##_load_string(OFFSET(number) + shift), 100 + sizeof(long));                                \
        CHECK_EQUAL(segment##_compare_string(OFFSET(text) + shift, "abcXefg"), 4);                                     \
        CHECK_EQUAL(segment##_translate(OFFSET(text) + shift), 'c');                                                   \
        CHECK(segment##_push_and_pop(OFFSET(number) + shift) == 100 && data.copy == 100);                              \
        CHECK_EQUAL(segment##_call(OFFSET(function) + shift), 42);                                                     \
        CHECK_EQUAL(segment##_jump(OFFSET(function) + shift), 42);                                                     \
        CHECK_EQUAL(segment##_address_only(5), 5);                                                                     \
    } while (0)

int main(void) {
    data.number = 100;
    data.function = answer;
    strcpy((char *)data.text, "abcdefg");
    CHECK_SEGMENT(fs, 0);
    set_gs_base((char *)fs_base() - PAGE);
    CHECK_SEGMENT(gs, PAGE);
    set_gs_base((char *)data.text);
    CHECK_EQUAL(translate_with_wrap(), 'c');
    return pass();
}

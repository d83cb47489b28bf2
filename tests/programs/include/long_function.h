// A generated function with far more code than a 1 MiB cache holds, as a chain of short blocks.
#pragma once

#include "pages.h"

enum { LINKS = 40000 };

extern const char link_template[], ending_template[], ending_end[];
ASSEMBLY(R"(
link_template:
    inc %edi
    .rept 4
    movabs $0, %rax
    .endr
    jmp ending_template
ending_template:
    mov %edi, %eax
    ret
ending_end:
)");

// Returns its argument plus LINKS.
typedef int long_function(int start);

static inline long_function *generate_long_function(void) {
    size_t link_size = ending_template - link_template, ending_size = ending_end - ending_template;
    size_t size = LINKS * link_size + ending_size;
    char *code = map_private(size, READ_WRITE), *next = code;
    for (int i = 0; i < LINKS; i++)
        next = mempcpy(next, link_template, link_size);
    memcpy(next, ending_template, ending_size);
    protect(code, size, READ_EXECUTE);
    return (long_function *)code;
}

// The gs base is added to absolute, 32-bit, RIP-relative, stack-relative and gathered addresses.
#include "segments.h"
#include <immintrin.h>

static volatile long table[] = {10, 11, 12, 13};

#define LOAD(instructions)                                                                                             \
    ({                                                                                                                 \
        long value;                                                                                                    \
        __asm__ volatile(instructions : "=a"(value) : [table] "m"(table) : "rcx", "memory");                           \
        value;                                                                                                         \
    })

__attribute__((target("avx2"))) static void check_gather(void) {
    __m256i result, mask = _mm256_set1_epi64x(-1), indices = _mm256_set_epi64x(0, 1, 2, 3);
    __asm__ volatile("vpgatherqq %1, %%gs:(,%2,8), %0" : "=&x"(result), "+&x"(mask) : "x"(indices) : "memory");
    CHECK(result[0] == 13 && result[3] == 10);
}

int main(void) {
    set_gs_base((void *)table);
    CHECK_EQUAL(gs_base(), table);
    CHECK_EQUAL(LOAD("mov %%gs:8, %%rax"), 11);
    CHECK_EQUAL(LOAD("movabs %%gs:16, %%rax"), 12);
    CHECK_EQUAL(LOAD("mov $1, %%eax; mov $2, %%ecx; mov %%gs:-1(%%rax,%%rcx,8), %%rax"), 12);
    // The 32-bit address wraps before the base is added.
    CHECK_EQUAL(LOAD("mov $-8, %%rcx; mov %%gs:32(%%ecx), %%rax"), 13);
    // An instruction that names ah can have no REX prefix.
    CHECK_EQUAL(LOAD("xor %%eax, %%eax; mov %%gs:8, %%ah"), 11 << 8);
    if (__builtin_cpu_supports("avx2"))
        check_gather();

    set_gs_base((void *)sizeof(long));
    CHECK_EQUAL(LOAD("mov %%gs:%[table], %%rax"), 11);
    CHECK_EQUAL(LOAD("sub $128, %%rsp; push $5; push $6; mov %%gs:(%%rsp), %%rax; add $144, %%rsp"), 5);
    return pass();
}

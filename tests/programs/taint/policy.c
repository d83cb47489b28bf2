// Usage: policy [addresses]
// What passes tags on and what does not, where the processor cannot say.
#include "taint.h"
#include <sys/mman.h>

enum { FIRST = 100, TABLE = 1000, RBX = 4 };

static _Alignas(64) unsigned char in[64], out[4096], table[256];

#define RUN(code) do { \
        mark(in, sizeof in, FIRST); \
        mark(out, sizeof out, 5000); \
        __asm__ volatile(code :: "S"(in), "D"(out), "b"(table) : "rax", "rcx", "rdx", "xmm0", "xmm1", "memory", "cc"); \
    } while (0)

static void check_idioms(void)
{
    RUN("mov (%%rsi), %%rax; mov %%rax, %%rcx; mov %%rax, %%rdx; movups (%%rsi), %%xmm0; movups (%%rsi), %%xmm1;"
        "xor %%eax, %%eax; sub %%rcx, %%rcx; sbb %%edx, %%edx; pxor %%xmm0, %%xmm0; pcmpeqb %%xmm1, %%xmm1;"
        "mov %%rax, (%%rdi); mov %%rcx, 8(%%rdi); mov %%rdx, 16(%%rdi); movups %%xmm0, 24(%%rdi);"
        "movups %%xmm1, 40(%%rdi)");
    EXPECT_CLEAN(out, 56);
    RUN("mov (%%rsi), %%eax; and $0xff00, %%eax; mov %%eax, (%%rdi); cmp $1, %%eax; sete 4(%%rdi)");
    EXPECT_CLEAN(out, 1);
    EXPECT_COPY(out + 1, 1, FIRST + 1);
    EXPECT_CLEAN(out + 2, 3);
}

static void check_arithmetic(void)
{
    RUN("mov (%%rsi), %%eax; add $1, %%eax; mov %%rax, (%%rdi); mov (%%rsi), %%rax; mov $24, %%ecx; shr %%cl, %%rax;"
        "mov %%rax, 8(%%rdi); xor %%eax, %%eax; crc32q (%%rsi), %%rax; mov %%eax, 16(%%rdi)");
    for (int i = 0; i < 4; i++) {
        EXPECT_UNION(out + i, 1, FIRST, i + 1);
    }
    EXPECT_CLEAN(out + 4, 4);
    EXPECT_COPY(out + 8, 5, FIRST + 3);
    EXPECT_CLEAN(out + 13, 3);
    EXPECT_UNION(out + 16, 4, FIRST, 8);
}

static void check_x87(void)
{
    RUN("fldt (%%rsi); fldl 16(%%rsi); fld1; fxch %%st(2); fstpt (%%rdi); faddp; fstpl 16(%%rdi)");
    EXPECT_COPY(out, 10, FIRST);
    EXPECT_UNION(out + 16, 8, FIRST + 16, 8);
    RUN("movups (%%rsi), %%xmm1; fxsave (%%rdi); pxor %%xmm1, %%xmm1; fxrstor (%%rdi); movups %%xmm1, 1024(%%rdi)");
    EXPECT_COPY(out + 1024, 16, FIRST);
    if (__builtin_cpu_supports("xsavec") && __builtin_cpu_supports("avx")) {
        memset(out, 0, sizeof out);
        RUN("vmovups (%%rsi), %%ymm1; mov $6, %%eax; xor %%edx, %%edx; xsavec (%%rdi); vzeroall; xrstor (%%rdi);"
            "vmovups %%ymm1, 1024(%%rdi); vzeroupper; vmovups %%ymm1, 2048(%%rdi)");
        EXPECT_COPY(out + 1024, 32, FIRST);
        EXPECT_CLEAN(out + 2048 + 16, 16);
    }
}

static void check_addresses(int is_followed)
{
    RUN("movzbl 3(%%rsi), %%eax; mov (%%rbx, %%rax), %%al; mov %%al, (%%rdi); mov 4(%%rsi), %%al; xlatb;"
        "mov %%al, 1(%%rdi)");
    EXPECT(out, 2, FIRST + 3, 1, is_followed);
}

// Shadow memory is looked up by the 4 GiB, and a register may point just outside the part that it reaches.
static void check_boundaries(void)
{
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE;
    unsigned char *above = mmap((void *)(100L << 32), 4096, PROT_READ | PROT_WRITE, flags, -1, 0);
    unsigned char *below = mmap((void *)((200L << 32) - 4096), 4096, PROT_READ | PROT_WRITE, flags, -1, 0);
    REQUIRE(above != MAP_FAILED && below != MAP_FAILED);
    mark(above, 16, FIRST);
    __asm__ volatile("lea -64(%0), %%r10; lea 4096(%1), %%r9; mov 64(%%r10), %%r11; mov %%r11, -16(%%r9);"
                     "mov $9, %%r11d; mov (%%r10, %%r11, 8), %%r10; mov %%r10, -8(%%r9)"
                     :: "b"(above), "D"(below) : "r9", "r10", "r11", "memory");
    EXPECT_COPY(below + 4096 - 16, 16, FIRST);
}

static void check_registers(void)
{
    long request = MARK_REGISTER;
    __asm__ volatile("syscall; mov %%rbx, %1" : "+a"(request), "=m"(out) : "D"(RBX), "S"(8), "d"(FIRST)
                     : "rbx", "rcx", "r11");
    EXPECT_COPY(out, 8, FIRST);
    request = COPY_FROM_REGISTER;
    __asm__ volatile("mov 8 + %1, %%rbx; syscall" : "+a"(request) : "m"(in), "D"(out), "S"(8), "d"(RBX)
                     : "rbx", "rcx", "r11", "memory");
    EXPECT_COPY(out, 8, FIRST + 8);
}

int main(int argc, char **argv)
{
    (void)argv;
    check_idioms();
    check_arithmetic();
    check_x87();
    check_addresses(argc > 1);
    check_boundaries();
    check_registers();
    return pass();
}

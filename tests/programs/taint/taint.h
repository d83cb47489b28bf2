// Lets a program set and check its own tags, under the tool `Taint` of tests/Bodkin.ApiTools/TaintTools.cs.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MARK = 5000, DIFFERS, DUMP, MARK_REGISTER, COPY_FROM_REGISTER };

static inline void mark(const volatile void *bytes, size_t size, long offset)
{
    long request = MARK;
    __asm__ volatile("syscall" : "+a"(request) : "D"(bytes), "S"(size), "d"(offset) : "rcx", "r11", "memory");
}

#define REQUIRE(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition), _exit(1)))

// Byte i has exactly `count` marks, from first + i * step on.
#define EXPECT(bytes, size, first, step, count) \
    REQUIRE(differs((const void *)(bytes), size, first, step, count) == -1)
#define EXPECT_COPY(bytes, size, first) EXPECT(bytes, size, first, 1, 1)
#define EXPECT_UNION(bytes, size, first, count) EXPECT(bytes, size, first, 0, count)
#define EXPECT_CLEAN(bytes, size) EXPECT(bytes, size, 0, 0, 0)

static inline long differs(const void *bytes, size_t size, long first, long step, long count)
{
    register long r10 __asm__("r10") = step, r8 __asm__("r8") = count;
    long result = DIFFERS;
    __asm__ volatile("syscall" : "+a"(result) : "D"(bytes), "S"(size), "d"(first), "r"(r10), "r"(r8)
                     : "rcx", "r11", "memory");
    return result;
}

static inline int pass(void)
{
    return puts("PASS") < 0;
}

// Probes addresses in objects of each kind. A label is the answer that is expected.
#include "probe.h"

#include <malloc.h>
#include <new>
#include <pthread.h>
#include <sys/mman.h>

namespace space {
long table[100];
}
static char zeros[3 * PAGE];

#define ALLOCATOR(name, expression)                                                                                    \
    APART char *name(size_t size) {                                                                                    \
        void *block = expression;                                                                                      \
        STAY();                                                                                                        \
        return (char *)block;                                                                                          \
    }

extern "C" {
ALLOCATOR(by_malloc, malloc(size))
ALLOCATOR(by_calloc, calloc(size / 8, 8))
ALLOCATOR(by_realloc, realloc(malloc(8), size))
ALLOCATOR(by_reallocarray, reallocarray(nullptr, size / 8, 8))
ALLOCATOR(by_memalign, memalign(64, size))
ALLOCATOR(by_aligned_alloc, aligned_alloc(8, size))
ALLOCATOR(by_posix_memalign, posix_memalign(&block, 64, size) == 0 ? block : nullptr)
ALLOCATOR(by_valloc, valloc(size))
ALLOCATOR(by_pvalloc, pvalloc(size))
ALLOCATOR(by_new, operator new(size))
ALLOCATOR(by_new_array, new char[size])
ALLOCATOR(by_nothrow_new, new (std::nothrow) char[size])
ALLOCATOR(by_aligned_new, operator new(size, std::align_val_t(64)))
ALLOCATOR(by_mmap, mmap(nullptr, size, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0))

APART char *by_growing(char *block, size_t size) {
    block = (char *)realloc(block, size);
    STAY();
    return block;
}

APART char *by_mremap(char *block, size_t old_size, size_t size) {
    block = (char *)mremap(block, old_size, size, MREMAP_MAYMOVE);
    STAY();
    return block;
}
}

APART void check_block(const char *label, char *block, size_t size, void (*release)(void *)) {
    PROBE_AT("unknown", block - 1);
    PROBE_AT(label, block);
    PROBE_AT(label, block + size - 1);
    PROBE_AT("unknown", block + size);
    release(block);
    PROBE_AT("unknown", block);
    PROBE_AT("unknown", block + size - 1);
}

#define CHECK_BLOCK(name, size, release) check_block("heap " #name, name(size), size, release)

APART void heap() {
    for (size_t size = 40; size < MIB * 100; size *= 1000) {
        CHECK_BLOCK(by_malloc, size, free);
        CHECK_BLOCK(by_calloc, size, free);
        CHECK_BLOCK(by_realloc, size, free);
        CHECK_BLOCK(by_reallocarray, size, free);
        CHECK_BLOCK(by_memalign, size, free);
        CHECK_BLOCK(by_aligned_alloc, size, free);
        CHECK_BLOCK(by_posix_memalign, size, free);
        CHECK_BLOCK(by_valloc, size, free);
        CHECK_BLOCK(by_new, size, operator delete);
        CHECK_BLOCK(by_new_array, size, operator delete[]);
        CHECK_BLOCK(by_nothrow_new, size, operator delete[]);
        CHECK_BLOCK(by_aligned_new, size, [](void *block) { operator delete(block, std::align_val_t(64)); });
    }

    check_block("heap by_pvalloc", by_pvalloc(1), PAGE, free);
    char *block = by_malloc(100);
    CHECK(by_growing(block, SIZE_MAX / 2) == nullptr);
    PROBE_AT("heap by_malloc", block);
    char *grown = by_growing(block, MIB * 64);
    PROBE_AT("unknown", block);
    PROBE_AT("heap by_growing", grown + MIB);
    grown = by_growing(grown, MIB * 128);
    check_block("heap by_growing", grown, MIB * 128, [](void *old) { by_growing((char *)old, 0); });

    try {
        by_new(SIZE_MAX / 2);
    } catch (const std::bad_alloc &) {
        PROBE_AT("heap by_mmap", by_mmap(PAGE));
    }
}

APART void mappings() {
    char *huge = by_mmap(64 * GIB);
    PROBE_AT("heap by_mmap", huge + 40 * GIB);
    CHECK(munmap(huge + PAGE, 64 * GIB - 2 * PAGE) == 0);
    PROBE_AT("unknown", huge + 40 * GIB);
    PROBE_AT("heap by_mmap", huge + PAGE - 1);
    PROBE_AT("heap by_mmap", huge + 64 * GIB - 1);
    PROBE_AT("heap by_mremap", by_mremap(huge, PAGE, 3 * PAGE) + 2 * PAGE);
}

static void *thread_main(void *of_main) {
    volatile int local = 0;
    PROBE_AT("stack thread 1", &local);
    PROBE_AT("stack thread 0", of_main);
    CHECK_BLOCK(by_malloc, 40, free);
    return nullptr;
}

int main() {
    volatile char local[MIB] = {};
    PROBE_AT("stack thread 0", local);
    PROBE_AT("static space::table", &space::table[99]);
    PROBE_AT("static zeros", &zeros[2 * PAGE]);
    PROBE_AT("static _IO_2_1_stderr_", stderr);
    PROBE_AT("unknown", nullptr);
    heap();
    mappings();

    pthread_t thread;
    CHECK(pthread_create(&thread, nullptr, thread_main, (void *)local) == 0 && pthread_join(thread, nullptr) == 0);
    return pass();
}

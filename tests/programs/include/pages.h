// Mapping memory, with every result checked.
#pragma once

#include "check.h"
#include <sys/mman.h>

#define READ_WRITE (PROT_READ | PROT_WRITE)
#define READ_EXECUTE (PROT_READ | PROT_EXEC)
#define READ_WRITE_EXECUTE (PROT_READ | PROT_WRITE | PROT_EXEC)

static inline char *map(void *address, size_t size, int protection, int flags, int file) {
    void *memory = mmap(address, size, protection, flags, file, 0);
    CHECK(memory != MAP_FAILED);
    return (char *)memory;
}

static inline char *map_private(size_t size, int protection) {
    return map(NULL, size, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1);
}

static inline char *map_shared(size_t size, int protection) {
    return map(NULL, size, protection, MAP_SHARED | MAP_ANONYMOUS, -1);
}

static inline char *map_at(void *address, size_t size, int protection) {
    return map(address, size, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1);
}

static inline void protect(void *address, size_t size, int protection) {
    CHECK(mprotect(address, size, protection) == 0);
}

static inline void unmap(void *address, size_t size) {
    CHECK(munmap(address, size) == 0);
}

// A hole of one page between two mapped pages, which is too small for most later mappings to fall into.
static inline char *unmapped_page(void) {
    char *hole = map_private(3 * PAGE, READ_WRITE) + PAGE;
    unmap(hole, PAGE);
    return hole;
}

static inline int memory_file(size_t size) {
    int file = memfd_create("memory", 0);
    CHECK(file >= 0);
    CHECK(ftruncate(file, size) == 0);
    return file;
}

// Stores to memory that it then maps, moves and drops. A call of look() asks the tool how often each byte was written.
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { page = 4096 };

__attribute__((noipa)) void look(volatile void *bytes, long count)
{
    (void)bytes, (void)count;
}

static volatile char *map(void *address, long size, int options)
{
    void *memory = mmap(address, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | options, -1, 0);
    if (memory == MAP_FAILED)
        abort();
    return memory;
}

static void store_two(volatile char *address)
{
    __asm__ volatile("movw $0, (%0)" : : "r"(address) : "memory");
}

int main(void)
{
    volatile char *first = map(0, 2 * page, 0), *second = map(0, 3 * page, 0);
    store_two(first), store_two(first + 1);
    look(first, 4);

    mremap((void *)first, 2 * page, 3 * page, MREMAP_MAYMOVE | MREMAP_FIXED, second);
    look(second, 4);
    look(map((void *)first, page, MAP_FIXED), 4);

    madvise((void *)second, page, MADV_DONTNEED);
    store_two(second + 2);
    look(second, 4);

    // Each side of a multiple of 4 GiB is mapped first once.
    for (long side = 0; side < 2; side++) {
        char *border = (char *)((uintptr_t)(0x100 + 2 * side) << 33);
        map(border - side * page, page, MAP_FIXED_NOREPLACE);
        map(border - !side * page, page, MAP_FIXED_NOREPLACE);
        store_two(border - 1), store_two(border);
        look(border - 2, 4);
    }
}

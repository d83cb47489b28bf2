// The ways to move bytes through mapped memory.
#include "moves.h"

#include <sys/mman.h>

// Too large to be looked at before every system call.
enum { LARGE = 256 * PAGE };

static unsigned char *map(int file, int size, int options, int offset)
{
    return (void *)MUST(mmap(NULL, size, PROT_READ | PROT_WRITE, options, file, offset));
}

static unsigned char *map_out(int size)
{
    MUST(ftruncate(out, size));
    return map(out, size, MAP_SHARED, 0);
}

WAY(private_mapping)
{
    unsigned char *pages = map(in, 2 * PAGE, MAP_PRIVATE, PAGE);
    close(in);
    pages[3] = FILLER;
    MUST(write(out, pages, 10));
    MUST(write(out, pages + PAGE + 7, 10));
    MUST(madvise(pages, PAGE, MADV_DONTNEED));
    MUST(write(out, pages, 10));
    MUST(mmap(pages, PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0));
    MUST(write(out, pages, 10));
}

WAY(stores_before_munmap)
{
    put(out, 0, SPAN);
    unsigned char *pages = map_out(LARGE);
    close(out);
    memcpy(pages + PAGE - 4, data + 10, 30);
    memset(pages + 5, FILLER, 3);
    memmove(pages + 21, pages + 20, 10);
    MUST(munmap(pages + PAGE, PAGE));
    memcpy(pages + 2 * PAGE, data, 9);
    MUST(munmap(pages, LARGE));
}

WAY(stores_before_exit) { memcpy(map_out(LARGE) + 100, data, SPAN); }

WAY(stores_before_a_crash)
{
    memcpy(map_out(LARGE), data, SPAN);
    __builtin_trap();
}

WAY(a_byte_put_back)
{
    put(out, 0, 10);
    volatile unsigned char *page = map_out(10);
    unsigned char old = page[4];
    page[4] = data[50];
    MUST(msync((void *)page, PAGE, MS_ASYNC));
    page[4] = old;
}

WAY(stores_among_reads_and_writes)
{
    unsigned char *pages = map_out(LARGE);
    memcpy(pages, data, 20);
    MUST(pwrite(out, data + 40, 5, 10));
    memcpy(pages + 100, pages + 5, 20);
    MUST(pread(out, buffer, 20, 100));
    memset(pages + 100, FILLER, 4);
    MUST(pwrite(out, buffer, 20, 200));
}

WAY(a_file_that_shrinks_and_grows)
{
    unsigned char *page = map_out(PAGE);
    memcpy(page, data, SPAN);
    MUST(ftruncate(out, 20));
    MUST(ftruncate(out, 100));
    memcpy(page + 90, page + 15, 10);
}

WAY(remaps)
{
    unsigned char *target = map(-1, 4 * PAGE, MAP_PRIVATE | MAP_ANONYMOUS, 0);
    unsigned char *from = map(in, PAGE, MAP_PRIVATE, 0);
    from = (void *)MUST(mremap(from, PAGE, 3 * PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, target));
    unsigned char *to = map_out(PAGE);
    memcpy(to, from + 5, 10);
    MUST(ftruncate(out, LARGE));
    to = (void *)MUST(mremap(to, PAGE, LARGE, MREMAP_MAYMOVE));
    memcpy(to + 9 * PAGE, from + 2 * PAGE, 30);
    to = (void *)MUST(mremap(to, LARGE, PAGE, 0));
    memcpy(to + 20, from + PAGE, 10);
}

static void pass_through(unsigned char *shared)
{
    int ready[2], done[2];
    MUST(pipe(ready) | pipe(done));
    memcpy(shared, data + 60, 10);
    IN_CHILD({
        memcpy(shared + 5, data, 20);
        MUST(write(ready[1], "", 1));
        MUST(read(done[0], buffer, 1));
    });
    MUST(read(ready[0], buffer, 1));
    memcpy(buffer, shared, 30);
    MUST(write(out, buffer, 30));
    MUST(write(done[1], "", 1));
}

WAY(a_file_that_two_processes_map)
{
    int scratch = create("scratch");
    MUST(ftruncate(scratch, PAGE));
    pass_through(map(scratch, PAGE, MAP_SHARED, 0));
}

WAY(shared_memory) { pass_through(map(-1, PAGE, MAP_SHARED | MAP_ANONYMOUS, 0)); }

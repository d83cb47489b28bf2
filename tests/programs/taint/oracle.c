// Usage: oracle vary|trace BATCH [RESULTS]
// `vary` changes each input byte of each sequence, and writes the pairs of it and an output byte that changed too.
// `trace` marks the input bytes, and has the tool report the tags of the output. A byte is named by its offset in
// `struct state`.
// build: -no-pie -fno-pie -fno-stack-protector -Wl,--section-start=.arena=0x1000000
#define main run_batch
#include "../sequences/harness.c"
#undef main
#include "taint.h"

enum { CHUNK = 16, X87_BYTES = 10, STACK_POINTER = 4, END_OF_SEQUENCE = 0xffff };

static struct state original, usual;
static uint8_t is_data[sizeof(struct state)];
static FILE *results;

#define DATA(field, size) memset(is_data + offsetof(struct state, field), 1, size)

static void find_data(void)
{
    for (int i = 0; i < 8; i++) {
        DATA(legacy._st[i], X87_BYTES);
    }
    DATA(legacy._xmm, sizeof start.legacy._xmm);
    for (int component = 2; components >> component; component++) {
        unsigned size, offset, ecx, edx;
        __cpuid_count(0xd, component, size, offset, ecx, edx);
        memset(is_data + offset, 1, components >> component & 1 ? size : 0);
    }
    for (int i = 0; i < 16; i++) {
        DATA(registers[i], i == STACK_POINTER ? 0 : sizeof(uint64_t));
    }
    DATA(windows[1], (WINDOWS - 1) * WINDOW_SIZE);
}

static void note(uint16_t input, uint16_t output)
{
    fwrite((uint16_t[]){input, output}, sizeof input, 2, results);
}

// Each byte changes in its own way, so that it cannot pass for another.
static uint8_t change_at(size_t offset, size_t first, uint8_t change)
{
    return is_data[offset] ? change + 11 * (offset - first) : 0;
}

// False if the change makes the sequence fault, or stop faulting.
static int run_changed(const struct header *header, uint8_t *slot, size_t first, size_t size, uint8_t change)
{
    start = original;
    for (size_t i = first; i < first + size; i++) {
        ((uint8_t *)&start)[i] ^= change_at(i, first, change);
    }
    run_sequence(header, slot);
    return end.signal == usual.signal && end.fault_rip == usual.fault_rip;
}

// Most bytes just stay where they are, which two runs show for a whole chunk.
static int passes_through(const struct header *header, uint8_t *slot, size_t first, uint8_t change)
{
    run_changed(header, slot, first, CHUNK, change);
    for (size_t i = first; i < first + CHUNK; i++) {
        ((uint8_t *)&end)[i] ^= change_at(i, first, change);
    }
    return memcmp(&end, &usual, sizeof end) == 0;
}

static void vary_byte(const struct header *header, uint8_t *slot, size_t input)
{
    static const uint8_t changes[] = {0xff, 0x01, 0x80, 0x26};
    for (size_t i = 0; i < sizeof changes; i++) {
        int is_comparable = run_changed(header, slot, input, 1, changes[i]);
        for (size_t word = 0; is_comparable && word < sizeof end; word += sizeof(uint64_t)) {
            const uint8_t *now = (uint8_t *)&end + word, *before = (uint8_t *)&usual + word;
            for (size_t j = 0; memcmp(now, before, sizeof(uint64_t)) && j < sizeof(uint64_t); j++) {
                if (is_data[word + j] && now[j] != before[j]) {
                    note(input, word + j);
                }
            }
        }
    }
}

static void vary(const struct header *header, uint8_t *slot)
{
    original = start;
    run_sequence(header, slot);
    usual = end;
    for (size_t chunk = 0; chunk < sizeof start; chunk += CHUNK) {
        int stays = !memchr(is_data + chunk, 1, CHUNK)
            || (passes_through(header, slot, chunk, 0x35) && passes_through(header, slot, chunk, 0x4a));
        for (size_t input = chunk; input < chunk + CHUNK; input++) {
            if (is_data[input]) {
                stays ? note(input, input) : vary_byte(header, slot, input);
            }
        }
    }
    note(END_OF_SEQUENCE, END_OF_SEQUENCE);
}

static void trace(const struct header *header, uint8_t *slot)
{
    for (size_t first = 0, size; first < sizeof start; first += size) {
        const uint8_t *other = memchr(is_data + first, !is_data[first], sizeof start - first);
        size = other ? other - is_data - first : sizeof start - first;
        mark((uint8_t *)&start + first, is_data[first] ? size : 0, first);
    }
    run_sequence(header, slot);
    syscall(DUMP, &end, sizeof end);
}

int main(int argc, char **argv)
{
    int batch = open(argv[2], O_RDONLY);
    results = argc > 3 ? fopen(argv[3], "w") : NULL;
    struct header header;
    read_exactly(batch, &header, sizeof header);
    components = enabled_components();
    find_data();
    lay_out_memory(&header, batch);
    catch_faults();
    for (uint64_t i = 0; i < header.sequences; i++) {
        read_exactly(batch, &start, sizeof start);
        (strcmp(argv[1], "vary") == 0 ? vary : trace)(&header, (uint8_t *)header.code + i * SLOT_SIZE);
    }
    return 0;
}

// Usage: oracle trace BATCH | vary BATCH RESULTS | search BATCH RESULTS WANTED
// `vary` changes each input byte of each sequence, and writes the pairs of it and an output byte that changed too.
// `search` tries many starting values, and writes those of the wanted pairs that any of them shows. Each file has a
// list of pairs for each sequence, which ends with END_OF_LIST and, from `vary`, the signal that the sequence raised.
// `trace` marks the input bytes, and has the tool report the tags of the output. A byte is named by its offset in
// `struct state`.
// build: -no-pie -fno-pie -fno-stack-protector -Wl,--section-start=.arena=0x1000000
#define main run_batch
#include "../sequences/harness.c"
#undef main
#include "taint.h"

enum { CHUNK = 16, X87_BYTES = 10, STACK_POINTER = 4, END_OF_LIST = 0xffff, TRIALS = 5000 };

struct pair {
    uint16_t input, output;
};

static struct state original, usual;
static uint8_t is_data[sizeof(struct state)];
static FILE *results, *wanted;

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
    note(END_OF_LIST, usual.signal);
}

static size_t read_list(struct pair *list)
{
    size_t count = 0;
    while (fread(&list[count], sizeof *list, 1, wanted) == 1 && list[count].input != END_OF_LIST) {
        count++;
    }
    return count;
}

// The same for a trial and a place on every processor, whatever other registers that has.
static unsigned noise(unsigned trial, unsigned place)
{
    uint64_t bits = ((uint64_t)trial << 32 | place) * 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 32) * 0x9e3779b97f4a7c15;
    return bits >> 32;
}

// Carries, equal elements and small counts hardly ever come from random bytes, so most elements get extreme values.
static void choose_values(const struct state *given, unsigned trial)
{
    enum { ZERO, ONES, SMALL, LARGEST, SMALLEST, GIVEN, RANDOM, KINDS, STATUS_FLAGS = 0x8d5, X87_FULL = 0xff };
    unsigned size = 1 << trial % 5, kinds[] = {trial / 5 % KINDS, trial / 5 / KINDS % KINDS};
    original = *given;
    original.flags ^= noise(trial, 0) & STATUS_FLAGS;
    original.legacy.ftw |= noise(trial, 1) % 2 ? X87_FULL : 0;
    for (unsigned at = 0; at < sizeof original; at++) {
        uint8_t *byte = (uint8_t *)&original + at, random = noise(trial, at) >> 8;
        int is_first = (at & (size - 1)) == 0, is_last = (~at & (size - 1)) == 0;
        uint8_t values[KINDS] = {
            [ONES] = 0xff, [SMALL] = is_first ? random % 64 : 0, [LARGEST] = is_last ? 0x7f : 0xff,
            [SMALLEST] = is_last ? 0x80 : 0, [GIVEN] = *byte, [RANDOM] = random,
        };
        *byte = values[is_data[at] ? kinds[noise(trial, at & -size) % 2] : GIVEN];
    }
}

static void search(const struct header *header, uint8_t *slot)
{
    static struct pair pairs[1 << 16];
    size_t left = read_list(pairs);
    struct state given = start;
    for (int trial = 0; trial < TRIALS && left > 0; trial++) {
        choose_values(&given, trial);
        start = original;
        run_sequence(header, slot);
        usual = end;
        size_t count = left;
        left = 0;
        for (int i = 0, input = -1, is_comparable = 0; i < (int)count; i++) {
            if (pairs[i].input != input) {
                input = pairs[i].input;
                unsigned change = noise(TRIALS + trial, input);
                is_comparable = run_changed(header, slot, input, 1, trial % 2 ? 1u << change % 8 : 1 + change % 255);
            }
            if (is_comparable && ((uint8_t *)&end)[pairs[i].output] != ((uint8_t *)&usual)[pairs[i].output]) {
                note(input, pairs[i].output);
            } else {
                pairs[left++] = pairs[i];
            }
        }
    }
    note(END_OF_LIST, 0);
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
    wanted = argc > 4 ? fopen(argv[4], "r") : NULL;
    struct header header;
    read_exactly(batch, &header, sizeof header);
    components = enabled_components();
    find_data();
    lay_out_memory(&header, batch);
    catch_faults();
    for (uint64_t i = 0; i < header.sequences; i++) {
        read_exactly(batch, &start, sizeof start);
        uint8_t *slot = (uint8_t *)header.code + i * SLOT_SIZE;
        (strcmp(argv[1], "search") == 0 ? search : strcmp(argv[1], "vary") == 0 ? vary : trace)(&header, slot);
    }
    return 0;
}

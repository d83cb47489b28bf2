// The auxiliary vector has the native entries in the native order, and /proc/self/auxv holds the same.
#include "files.h"
#include <elf.h>
#include <sys/auxv.h>

static void print_entry(Elf64_auxv_t entry) {
    switch (entry.a_type) {
    case AT_PHDR:
    case AT_BASE:
    case AT_ENTRY:
    case AT_RANDOM:
    case AT_EXECFN:
    case AT_SYSINFO_EHDR:
        CHECK(entry.a_un.a_val != 0);
        printf("%lu: an address\n", entry.a_type);
        break;
    case AT_PLATFORM:
        printf("%lu: %s\n", entry.a_type, (char *)entry.a_un.a_val);
        break;
    default:
        printf("%lu: %#lx\n", entry.a_type, entry.a_un.a_val);
    }
}

int main(int count, char **arguments, char **environment) {
    CHECK(environment == arguments + count + 1);
    while (*environment++ != NULL) {}
    Elf64_auxv_t *vector = (Elf64_auxv_t *)environment;
    size_t entries = 0;
    do
        print_entry(vector[entries]);
    while (vector[entries++].a_type != AT_NULL);

    char content[PAGE];
    CHECK_EQUAL(read_file("/proc/self/auxv", content, sizeof content), entries * sizeof *vector);
    CHECK(memcmp(content, vector, entries * sizeof *vector) == 0);
    CHECK(strcmp((char *)getauxval(AT_EXECFN), arguments[0]) == 0);
    CHECK(memcmp((void *)getauxval(AT_RANDOM), (char[16]){}, 16) != 0);
    return pass();
}

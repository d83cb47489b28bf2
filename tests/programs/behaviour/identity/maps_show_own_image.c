// /proc/self/maps shows the program's code under its own path, and its stack and heap under their labels.
#include "check.h"

static void check_mapping(const void *address, const char *expected_protection, const char *expected_name) {
    FILE *maps = fopen("/proc/self/maps", "r");
    CHECK(maps != NULL);
    uintptr_t start, end;
    char line[2 * PATH_MAX], protection[5];
    int name;
    do {
        CHECK(fgets(line, sizeof line, maps) != NULL);
        line[strcspn(line, "\n")] = '\0';
        CHECK_EQUAL(sscanf(line, "%lx-%lx %4s %*s %*s %*s %n", &start, &end, protection, &name), 3);
    } while ((uintptr_t)address < start || (uintptr_t)address >= end);
    CHECK(strcmp(protection, expected_protection) == 0);
    CHECK(strcmp(line + name, expected_name) == 0);
    fclose(maps);
}

int main(int, char **arguments) {
    check_mapping(main, "r-xp", realpath(arguments[0], NULL));
    check_mapping(__builtin_frame_address(0), "rw-p", "[stack]");
    check_mapping(calloc(1, 1), "rw-p", "[heap]");
    return pass();
}

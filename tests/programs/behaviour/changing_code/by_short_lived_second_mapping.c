// As .NET does, a program maps a writable view only for as long as it takes to patch the code.
#include "generated_code.h"

static int file;

static void rewrite(void *, int value) {
    char *writable = map(NULL, PAGE, READ_WRITE, MAP_SHARED, file);
    write_function(writable, value);
    unmap(writable, PAGE);
}

int main(void) {
    file = memory_file(PAGE);
    check_rewrites(map(NULL, PAGE, READ_EXECUTE, MAP_SHARED, file), rewrite);
    return pass();
}

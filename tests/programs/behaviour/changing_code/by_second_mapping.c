// A store through a writable mapping of a memfd changes the code in its executable mapping.
#include "generated_code.h"

static char *writable;

static void rewrite(void *, int value) {
    write_function(writable, value);
}

int main(void) {
    int file = memory_file(PAGE);
    writable = map(NULL, PAGE, READ_WRITE, MAP_SHARED, file);
    check_rewrites(map(NULL, PAGE, READ_EXECUTE, MAP_SHARED, file), rewrite);
    return pass();
}

// Code that has run, however hot, still reads as it was written, also at the very end of its mapping.
#include "generated_code.h"

int main(void) {
    function original = function_returning(42);
    enum { RETURN_SIZE = 1 };
    size_t size = constant_offset + sizeof(int) + RETURN_SIZE;
    char *code = unmapped_page() - size;
    memcpy(code, &original, size);
    protect(code + size - PAGE, PAGE, READ_EXECUTE);
    make_hot(code, 42);
    CHECK(memcmp(code, &original, size) == 0);
    return pass();
}

// A JIT that patches and calls one function a hundred thousand times gets each result, and finishes.
#include "generated_code.h"

int main(void) {
    char *code = map_private(PAGE, READ_WRITE_EXECUTE);
    write_function(code, 0);
    make_hot(code, 0);
    for (int value = 1; value <= 100000; value++) {
        *constant_of(code) = value;
        CHECK_EQUAL(call(code), value);
    }
    return pass();
}

// Data on the same page as hot code can be written at full speed.
#include "generated_code.h"

int main(void) {
    char *code = map_private(PAGE, READ_WRITE_EXECUTE);
    volatile long *counter = (long *)(code + sizeof(function));
    write_function(code, 1);
    make_hot(code, 1);
    for (int i = 0; i < HOT_CALLS; i++)
        *counter += call(code);
    CHECK_EQUAL(*counter, HOT_CALLS);
    write_function(code, 2);
    CHECK_EQUAL(call(code), 2);
    return pass();
}

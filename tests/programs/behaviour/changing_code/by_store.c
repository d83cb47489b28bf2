// A plain store changes code on a writable, executable page.
#include "generated_code.h"

int main(void) {
    check_rewrites(map_private(PAGE, READ_WRITE_EXECUTE), write_function);
    return pass();
}

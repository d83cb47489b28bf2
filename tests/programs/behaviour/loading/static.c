// A statically linked program is loaded as the kernel would load it.
// build: -static
#include "loaded_image.h"

int main(void) {
    check_loaded_image(ET_EXEC, false);
    return pass();
}

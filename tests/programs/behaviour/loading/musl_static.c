// A statically linked musl program is loaded as the kernel would load it.
// compiler: musl-gcc
// build: -static -no-pie
#include "loaded_image.h"

int main(void) {
    check_loaded_image(ET_EXEC, false);
    return pass();
}

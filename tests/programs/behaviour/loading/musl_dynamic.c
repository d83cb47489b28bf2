// A dynamically linked musl program is loaded as the kernel would load it.
// compiler: musl-gcc
// build: -fPIE -pie
#include "loaded_image.h"

int main(void) {
    check_loaded_image(ET_DYN, true);
    return pass();
}

// A dynamically linked, position-independent program is loaded as the kernel would load it.
// build: -fPIE -pie
#include "loaded_image.h"

int main(void) {
    check_loaded_image(ET_DYN, true);
    return pass();
}

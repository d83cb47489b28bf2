// A static, position-independent program is loaded as the kernel would load it.
// build: -fPIE -static-pie
#include "loaded_image.h"

int main(void) {
    check_loaded_image(ET_DYN, false);
    return pass();
}

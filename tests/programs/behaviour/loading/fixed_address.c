// A dynamically linked, fixed-address program is loaded as the kernel would load it.
// build: -fno-pie -no-pie
#include "loaded_image.h"

int main(void) {
    check_loaded_image(ET_EXEC, true);
    return pass();
}

// Allocates and frees 1234 bytes, and prints their address. It also frees a null pointer.
// build: -no-pie -fno-builtin
#include <stdio.h>
#include <stdlib.h>

int main(void) {
    void *block = malloc(1234);
    unsigned long address = (unsigned long)block;
    free(block);
    free(NULL);
    printf("%#lx\n", address);
}

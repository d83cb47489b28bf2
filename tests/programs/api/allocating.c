// Says how each of its first four allocations went.
// build: -fno-builtin
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

int main(void) {
    const char *outcomes[4];
    for (int i = 0; i < 4; i++) {
        outcomes[i] = malloc(100) != NULL ? "ok" : errno == ENOMEM ? "ENOMEM" : "failed";
    }
    printf("%s %s %s %s\n", outcomes[0], outcomes[1], outcomes[2], outcomes[3]);
}

// A program that redirects its streams and changes folder finds only its own output there, after it has exited.
#include "children.h"
#include "files.h"
#include <sys/stat.h>

static void redirect_and_exit(void) {
    CHECK(chdir("elsewhere") == 0);
    CHECK(close_range(0, ~0U, 0) == 0);
    for (int expected = 0; expected < 16; expected++)
        CHECK_EQUAL(open("../output", O_WRONLY | O_CREAT | O_APPEND, 0600), expected);
    puts("hi");
    exit(0);
}

int main(void) {
    CHECK(mkdir("elsewhere", 0700) == 0);
    CHECK_EXITED(status_of(redirect_and_exit), 0);
    CHECK(file_holds("output", "hi\n"));
    // Only an empty folder can be removed.
    CHECK(rmdir("elsewhere") == 0);
    return pass();
}

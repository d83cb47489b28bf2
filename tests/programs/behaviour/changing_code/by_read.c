// read can fill a page of code, and does not fail with EFAULT.
#include "files.h"
#include "generated_code.h"

static struct channel channel;

static void rewrite(void *code, int value) {
    function new = function_returning(value);
    CHECK_EQUAL(write(channel.writer, &new, sizeof new), sizeof new);
    CHECK_EQUAL(read(channel.reader, code, sizeof new), sizeof new);
}

int main(void) {
    channel = open_pipe();
    check_rewrites(map_private(PAGE, READ_WRITE_EXECUTE), rewrite);
    return pass();
}

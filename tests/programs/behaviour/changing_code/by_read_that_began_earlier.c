// A read into a page of code blocks while that code is cold, and completes after it has become hot.
#include "files.h"
#include "generated_code.h"
#include "workers.h"

static struct channel ready, channel;

static void *load(void *code) {
    send_byte(ready);
    CHECK_EQUAL(read(channel.reader, code, sizeof(function)), sizeof(function));
    return NULL;
}

int main(void) {
    ready = open_pipe();
    channel = open_pipe();
    char *code = map_private(PAGE, READ_WRITE_EXECUTE);
    write_function(code, 1);
    pthread_t loader = start_thread(load, code);
    receive_byte(ready);
    make_hot(code, 1);

    function new = function_returning(2);
    CHECK_EQUAL(write(channel.writer, &new, sizeof new), sizeof new);
    join(loader);
    CHECK_EQUAL(call(code), 2);
    return pass();
}

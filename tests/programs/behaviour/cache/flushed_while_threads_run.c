// The cache is flushed while other threads fill it, spin in it, and are blocked in a system call.
// bodkin: --cache-size 1
// racy
#include "files.h"
#include "long_function.h"
#include "workers.h"

static long_function *add_links;
static struct channel channel;
static atomic_bool done;

static void *fill(void *index) {
    CHECK_EQUAL(add_links((long)index), (long)index + LINKS);
    return NULL;
}

__attribute__((noipa)) static long successor(long number) {
    return number + 1;
}

static void *spin(void *) {
    for (long i = 0; !done; i++)
        CHECK_EQUAL(successor(i), i + 1);
    return NULL;
}

static void *block_in_read(void *) {
    receive_byte(channel);
    return NULL;
}

int main(void) {
    add_links = generate_long_function();
    channel = open_pipe();
    pthread_t spinner = start_thread(spin, NULL), reader = start_thread(block_in_read, NULL);
    run_threads(3, fill);
    done = true;
    send_byte(channel);
    join(spinner);
    join(reader);
    return pass();
}

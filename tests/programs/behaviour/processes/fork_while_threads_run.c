// fork works while other threads compute, allocate and map memory. The child can do all that too, and start threads.
// racy
#include "children.h"
#include "pages.h"
#include "workers.h"

static atomic_bool done;

static void *work_once(void *) {
    char *text;
    CHECK(asprintf(&text, "%d", 42) == 2 && atoi(text) == 42);
    free(text);
    unmap(map_private(PAGE, READ_EXECUTE), PAGE);
    return NULL;
}

static void *work(void *) {
    while (!done)
        work_once(NULL);
    return NULL;
}

static void work_in_child(void) {
    // Long enough for a tool that allocates at every instruction to collect garbage.
    for (volatile int i = 0; i < 50000; i++) {}
    run_threads(2, work_once);
}

int main(void) {
    pthread_t first = start_thread(work, NULL), second = start_thread(work, NULL);
    for (int i = 0; i < 15; i++)
        CHECK_EXITED(status_of(work_in_child), 0);
    done = true;
    join(first);
    join(second);
    return pass();
}

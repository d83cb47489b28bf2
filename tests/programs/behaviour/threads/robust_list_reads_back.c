// get_robust_list gives the list that the thread itself set.
#include "workers.h"

static void *set_and_read_back(void *) {
    static __thread struct robust_list_head head;
    head.list.next = &head.list;
    CHECK_FAILS(syscall(SYS_set_robust_list, &head, sizeof head - 1), EINVAL);
    CHECK(syscall(SYS_set_robust_list, &head, sizeof head) == 0);
    void *found;
    size_t size;
    CHECK(syscall(SYS_get_robust_list, 0, &found, &size) == 0);
    CHECK_EQUAL(found, &head);
    CHECK_EQUAL(size, sizeof head);
    return NULL;
}

int main(void) {
    set_and_read_back(NULL);
    run_threads(2, set_and_read_back);
    return pass();
}

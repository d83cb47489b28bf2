// A library with a constructor, thread-local storage and a call back into its user.
static __thread int calls;
static int offset;

__attribute__((constructor)) static void construct(void) {
    offset = 100;
}

int count_and_apply(int (*callback)(int)) {
    return offset + callback(++calls);
}

// A C++ exception thrown by a SIGSEGV handler unwinds through the signal frame and runs destructors.
// build: -fnon-call-exceptions
#include "handlers.h"

static int destroyed;

struct Counted {
    ~Counted() { destroyed++; }
};

static void throw_address(int, siginfo_t *info, void *) {
    throw info->si_addr;
}

__attribute__((noipa)) static int load(volatile int *address) {
    Counted counted;
    return *address;
}

int main() {
    handle(SIGSEGV, throw_address, SA_NODEFER);
    int *guard = reinterpret_cast<int *>(map_private(PAGE, PROT_NONE));
    for (int i = 0; i < 10; i++) {
        try {
            load(guard + i);
            CHECK(!"the load returned");
        } catch (void *address) {
            CHECK_EQUAL(address, guard + i);
        }
    }
    CHECK_EQUAL(destroyed, 10);
    return pass();
}

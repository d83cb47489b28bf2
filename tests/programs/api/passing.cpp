// Leaves watched() and wrapped(), the second inside the first, in every way that takes an unwinder.
// build: -no-pie
#include "check.h"
#include <algorithm>
#include <execinfo.h>
#include <pthread.h>
#include <stdexcept>

enum How { Return, Throw, Rethrow, Backtrace, ExitThread };

static int destroyed;
static void *outermost;

struct Guard {
    ~Guard() { destroyed++; }
};

extern "C" __attribute__((noipa)) void wrapped(long how) {
    Guard guard;
    void *frames[32];
    if (how == Throw || how == Rethrow) {
        throw std::runtime_error("passing");
    } else if (how == Backtrace) {
        void **end = frames + backtrace(frames, 32);
        CHECK(std::find(frames, end, outermost) != end);
    } else if (how == ExitThread) {
        pthread_exit(nullptr);
    }
}

extern "C" __attribute__((noipa)) void watched(long how) {
    Guard guard;
    try {
        wrapped(how);
    } catch (const std::runtime_error &) {
        if (how == Rethrow) {
            throw 7;
        }
        throw;
    }
}

static __attribute__((noipa)) void *attempt(void *how) {
    Guard guard;
    outermost = __builtin_return_address(0);
    try {
        watched((long)how);
    } catch (const std::runtime_error &) {
        return (void *)1;
    } catch (int number) {
        return (void *)(long)number;
    }
    return nullptr;
}

int main() {
    CHECK(attempt((void *)Return) == nullptr);
    CHECK(attempt((void *)Throw) == (void *)1);
    CHECK(attempt((void *)Rethrow) == (void *)7);
    CHECK(attempt((void *)Backtrace) == nullptr);
    for (long how : {Throw, ExitThread}) {
        pthread_t thread;
        CHECK(pthread_create(&thread, nullptr, attempt, (void *)how) == 0);
        CHECK(pthread_join(thread, nullptr) == 0);
    }
    CHECK_EQUAL(destroyed, 18);
    puts("PASS");
}

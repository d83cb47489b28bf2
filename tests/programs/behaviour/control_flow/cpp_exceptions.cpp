// C++ exceptions cross libstdc++, libc and threads, run destructors, and can be rethrown.
#include "check.h"
#include <future>
#include <stdexcept>
#include <string>

static int destroyed;

struct Counted {
    ~Counted() { destroyed++; }
};

__attribute__((noipa)) static size_t substring_at_depth(int depth) {
    Counted counted;
    return depth == 0 ? std::string("short").substr(100).size() : substring_at_depth(depth - 1);
}

template <typename Exception, typename Body> static bool throws(Body body) {
    try {
        body();
    } catch (const Exception &) {
        return true;
    }
    return false;
}

int main() {
    CHECK(throws<std::out_of_range>([] { substring_at_depth(9); }));
    CHECK_EQUAL(destroyed, 10);

    int numbers[] = {2, 1};
    CHECK(throws<int>([&] { qsort(numbers, 2, sizeof(int), [](const void *, const void *) -> int { throw 1; }); }));

    auto result = std::async(std::launch::async, substring_at_depth, 0);
    CHECK(throws<std::logic_error>([&] { result.get(); }));
    return pass();
}

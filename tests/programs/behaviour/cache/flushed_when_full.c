// A program with more code than the cache holds runs correctly, and returns to callers that were flushed meanwhile.
// bodkin: --cache-size 1
#include "long_function.h"

int main(void) {
    long_function *add_links = generate_long_function();
    for (int round = 0; round < 3; round++)
        CHECK_EQUAL(add_links(round), round + LINKS);
    return pass();
}

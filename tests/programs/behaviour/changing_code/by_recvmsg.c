// recvmsg can fill a page of code. A datagram is lost if the first try fails, so there is no second.
#include "generated_code.h"
#include <sys/socket.h>

static int ends[2];

static void rewrite(void *code, int value) {
    function new = function_returning(value);
    CHECK_EQUAL(send(ends[0], &new, sizeof new, 0), sizeof new);
    struct msghdr message = {.msg_iov = &(struct iovec){code, sizeof new}, .msg_iovlen = 1};
    CHECK_EQUAL(recvmsg(ends[1], &message, MSG_DONTWAIT), sizeof new);
}

int main(void) {
    CHECK(socketpair(AF_UNIX, SOCK_DGRAM, 0, ends) == 0);
    check_rewrites(map_private(PAGE, READ_WRITE_EXECUTE), rewrite);
    return pass();
}

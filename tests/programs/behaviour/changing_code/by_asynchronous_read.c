// io_uring and AIO read new bytes into hot code, whether they were set up before it became hot or after.
#include "children.h"
#include "generated_code.h"
#include <linux/aio_abi.h>
#include <linux/io_uring.h>

// Returns false if the kernel was built without the interface, or a container forbids it.
typedef bool reader(int file, void *code);

static bool read_by_aio(int file, void *code) {
    static aio_context_t context;
    if (context == 0 && syscall(SYS_io_setup, 1, &context) != 0)
        return false;
    struct iocb request = {.aio_lio_opcode = IOCB_CMD_PREAD,
                           .aio_fildes = file,
                           .aio_buf = (uintptr_t)code,
                           .aio_nbytes = sizeof(function)};
    struct io_event event;
    CHECK_EQUAL(syscall(SYS_io_submit, context, 1, &(struct iocb *){&request}), 1);
    CHECK_EQUAL(syscall(SYS_io_getevents, context, 1, 1, &event, NULL), 1);
    CHECK_EQUAL(event.res, sizeof(function));
    return true;
}

static bool read_by_ring(int file, void *code) {
    struct io_uring_params layout = {};
    int ring = syscall(SYS_io_uring_setup, 1, &layout);
    if (ring < 0)
        return false;
    char *queues = map(NULL, PAGE, READ_WRITE, MAP_SHARED, ring);
    struct io_uring_sqe *request = mmap(NULL, PAGE, READ_WRITE, MAP_SHARED, ring, IORING_OFF_SQES);
    CHECK(request != MAP_FAILED);
    *request = (struct io_uring_sqe){
        .opcode = IORING_OP_READ, .fd = file, .addr = (uintptr_t)code, .len = sizeof(function)};
    *(volatile unsigned *)(queues + layout.sq_off.tail) = 1;
    CHECK_EQUAL(syscall(SYS_io_uring_enter, ring, 1, 1, IORING_ENTER_GETEVENTS, NULL, 0), 1);
    CHECK_EQUAL(((struct io_uring_cqe *)(queues + layout.cq_off.cqes))->res, sizeof(function));
    return true;
}

static reader *read_code;

static void check_reads(void) {
    char *code = map_private(PAGE, READ_WRITE_EXECUTE);
    write_function(code, 1);
    for (int value = 2; value <= 3; value++) {
        make_hot(code, value - 1);
        int file = memory_file(0);
        function new = function_returning(value);
        CHECK_EQUAL(write(file, &new, sizeof new), sizeof new);
        if (!read_code(file, code)) {
            puts("the interface is refused");
            return;
        }
        CHECK_EQUAL(call(code), value);
    }
}

int main(void) {
    read_code = read_by_aio;
    CHECK_EXITED(status_of(check_reads), 0);
    read_code = read_by_ring;
    CHECK_EXITED(status_of(check_reads), 0);
    return pass();
}

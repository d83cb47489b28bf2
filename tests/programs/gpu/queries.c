// build: -lOpenCL
// Uses much of the API, and prints all that a layer could get wrong. The kernel `add` is launched 64 times over 16
// work-items, on every device, and once as a task; `mixed` twice.
#include "host.h"
#include <dirent.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>

enum { ITEMS = 16, THREADS = 4, EACH = 15 };

static const char source[] =
    "kernel void add(global int* out, int n) { for (int i = 0; i < n; i++) atomic_inc(&out[get_global_id(0)]); }\n"
    "typedef struct { char c; long wide; float4 v; } Record;\n"
    "kernel __attribute__((reqd_work_group_size(4, 2, 1))) void mixed(\n"
    "    global int* out, local int* shared, Record r, read_only image2d_t image, sampler_t s, global int* none) {\n"
    "  int x = get_global_id(0) - 8, y = get_global_id(1), me = get_local_id(1) * 4 + get_local_id(0);\n"
    "  shared[me] = read_imagei(image, s, (int2)(x, y)).x;\n"
    "  barrier(CLK_LOCAL_MEM_FENCE);\n"
    "  out[y * 4 + x] += shared[7 - me] + r.wide + (none == 0) + as_int(sin(x + r.v.y) * r.v.z + r.v.w) % 1000;\n"
    "  if (x + y == 0) printf(\"from the device: %d %.2f\\n\", r.c, r.v.z);\n"
    "}\n";

static cl_program program;
static cl_command_queue queue;
static sem_t called_back;
static int zeros[ITEMS];

static cl_kernel adder(cl_mem out, int n)
{
    cl_kernel kernel = MADE(clCreateKernel(program, "add", &status));
    OK(clSetKernelArg(kernel, 0, sizeof out, &out));
    OK(clSetKernelArg(kernel, 1, sizeof n, &n));
    return kernel;
}

static cl_int launch(cl_command_queue on, cl_kernel kernel, cl_event after, cl_event *done)
{
    return clEnqueueNDRangeKernel(on, kernel, 1, NULL, &(size_t){ITEMS}, &(size_t){4}, after != NULL,
                                  after ? &after : NULL, done);
}

static void *work(void *number)
{
    cl_command_queue own = MADE(clCreateCommandQueue(context, devices[(size_t)number % device_count], 0, &status));
    cl_mem out = new_buffer(sizeof zeros, zeros);
    cl_kernel kernel = adder(out, 2);
    for (int i = 0; i < EACH; i++)
        OK(launch(own, kernel, NULL, NULL));
    int *result = malloc(sizeof *result);
    OK(clEnqueueReadBuffer(own, out, CL_TRUE, 0, sizeof *result, result, 0, NULL, NULL));
    OK(clReleaseKernel(kernel) || clReleaseMemObject(out) || clReleaseCommandQueue(own));
    return result;
}

static void use_threads(void)
{
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, work, (void *)i);
    for (size_t i = 0; i < THREADS; i++) {
        void *result;
        pthread_join(threads[i], &result);
        printf("thread %zu: %d\n", i, *(int *)result);
    }
}

static void launch_again(cl_event event, cl_int progress, void *kernel)
{
    (void)event;
    OK(progress);
    OK(launch(queue, kernel, NULL, NULL));
    sem_post(&called_back);
}

static void use_events(cl_kernel kernel)
{
    cl_event gate = MADE(clCreateUserEvent(context, &status)), done;
    OK(launch(queue, kernel, gate, &done));
    OK(clSetEventCallback(done, CL_COMPLETE, launch_again, kernel));
    cl_int progress;
    OK(clGetEventInfo(done, CL_EVENT_COMMAND_EXECUTION_STATUS, sizeof progress, &progress, NULL));
    printf("waits for its gate: %d\n", progress > CL_RUNNING);
    OK(clSetUserEventStatus(gate, CL_COMPLETE));
    OK(clWaitForEvents(1, &done));
    sem_wait(&called_back);
    OK(clFinish(queue));

    cl_command_type type;
    cl_command_queue owner;
    cl_command_queue_properties properties;
    cl_ulong start, end;
    OK(clGetEventInfo(done, CL_EVENT_COMMAND_TYPE, sizeof type, &type, NULL));
    OK(clGetEventInfo(done, CL_EVENT_COMMAND_QUEUE, sizeof owner, &owner, NULL));
    OK(clGetCommandQueueInfo(queue, CL_QUEUE_PROPERTIES, sizeof properties, &properties, NULL));
    printf("event: %x %d, queue: %lu, time: %d\n", type, owner == queue, properties,
           clGetEventProfilingInfo(done, CL_PROFILING_COMMAND_END, sizeof end, &end, NULL));
    OK(clReleaseEvent(done) || clReleaseEvent(gate));

    cl_queue_properties list[] = {
        CL_QUEUE_PROPERTIES, CL_QUEUE_PROFILING_ENABLE | CL_QUEUE_OUT_OF_ORDER_EXEC_MODE_ENABLE, 0};
    cl_command_queue timed = MADE(clCreateCommandQueueWithProperties(context, devices[0], list, &status));
    OK(launch(timed, kernel, NULL, &done) || clWaitForEvents(1, &done));
    OK(clGetEventProfilingInfo(done, CL_PROFILING_COMMAND_START, sizeof start, &start, NULL));
    OK(clGetEventProfilingInfo(done, CL_PROFILING_COMMAND_END, sizeof end, &end, NULL));
    printf("takes time: %d\n", end > start);
    OK(clReleaseEvent(done) || clReleaseCommandQueue(timed));
}

static void ask_and_err(cl_kernel kernel)
{
    char text[sizeof source];
    cl_uint count;
    cl_program owner;
    OK(clGetKernelInfo(kernel, CL_KERNEL_NUM_ARGS, sizeof count, &count, NULL));
    OK(clGetKernelInfo(kernel, CL_KERNEL_PROGRAM, sizeof owner, &owner, NULL));
    OK(clGetKernelArgInfo(kernel, 1, CL_KERNEL_ARG_NAME, sizeof text, text, NULL));
    printf("%u arguments, the last is %s, own program: %d\n", count, text, owner == program);
    OK(clGetProgramInfo(program, CL_PROGRAM_SOURCE, sizeof text, text, NULL));
    printf("own source: %d\n", strcmp(text, source) == 0);

    cl_kernel unset = MADE(clCreateKernel(program, "add", &status));
    printf("errors: %d", clSetKernelArg(kernel, 2, sizeof count, &count));
    printf(" %d", launch(queue, unset, NULL, NULL));
    printf(" %d", clEnqueueNDRangeKernel(queue, kernel, 1, NULL, &(size_t){ITEMS}, &(size_t){5}, 0, NULL, NULL));
    printf(" %d\n", clEnqueueNDRangeKernel(queue, kernel, 4, NULL, (size_t[4]){1, 1, 1, 1}, NULL, 0, NULL, NULL));
    OK(clReleaseKernel(unset));
}

static void use_clone_and_shared_memory(cl_kernel original)
{
    cl_kernel clone = MADE(clCloneKernel(original, &status));
    OK(clEnqueueTask(queue, clone, 0, NULL, NULL));
    int *shared = clSVMAlloc(context, CL_MEM_READ_WRITE | CL_MEM_SVM_FINE_GRAIN_BUFFER, sizeof zeros, 0);
    memset(shared, 0, sizeof zeros);
    OK(clSetKernelArgSVMPointer(clone, 0, shared) || launch(queue, clone, NULL, NULL) || clFinish(queue));
    printf("shared: %d\n", shared[ITEMS - 1]);
    clSVMFree(context, shared);
    OK(clReleaseKernel(clone));
}

static void use_all_kinds_of_argument(cl_mem out)
{
    struct { cl_char c; cl_long wide; cl_float4 v; } record = {7, 100, {{0, 0.3f, 1.7f, 0.1f}}};
    int pixels[4 * 4 * 4];
    for (int i = 0; i < 4 * 4 * 4; i++)
        pixels[i] = i * i;
    cl_image_desc shape = {.image_type = CL_MEM_OBJECT_IMAGE2D, .image_width = 4, .image_height = 4};
    cl_image_format format = {CL_RGBA, CL_SIGNED_INT32};
    cl_mem image = MADE(clCreateImage(context, CL_MEM_COPY_HOST_PTR, &format, &shape, pixels, &status));
    cl_sampler sampler = MADE(clCreateSampler(context, CL_FALSE, CL_ADDRESS_CLAMP, CL_FILTER_NEAREST, &status));
    cl_kernel both[2];
    cl_uint count;
    OK(clCreateKernelsInProgram(program, 2, both, NULL));
    OK(clGetKernelInfo(both[0], CL_KERNEL_NUM_ARGS, sizeof count, &count, NULL));
    cl_kernel kernel = both[count == 2];
    OK(clSetKernelArg(kernel, 0, sizeof out, &out) || clSetKernelArg(kernel, 1, 8 * sizeof(int), NULL));
    OK(clSetKernelArg(kernel, 2, sizeof record, &record) || clSetKernelArg(kernel, 3, sizeof image, &image));
    OK(clSetKernelArg(kernel, 4, sizeof sampler, &sampler) || clSetKernelArg(kernel, 5, sizeof out, NULL));

    // The kernel outlives the program's reference to its program.
    OK(clReleaseProgram(program));
    fflush(stdout);
    for (int i = 0; i < 2; i++)
        OK(clEnqueueNDRangeKernel(queue, kernel, 2, (size_t[]){8, 0}, (size_t[]){4, 4}, (size_t[]){4, 2}, 0, 0, 0));
    print_buffer(queue, out, ITEMS);
    OK(clReleaseKernel(kernel) || clReleaseSampler(sampler) || clReleaseMemObject(image));
}

static void describe_process(void)
{
    for (int signal = 1; signal < NSIG; signal++) {
        struct sigaction action;
        if (sigaction(signal, NULL, &action) == 0 && action.sa_handler != SIG_DFL)
            printf("signal %d is %s\n", signal, action.sa_handler == SIG_IGN ? "ignored" : "handled");
    }
    sigset_t blocked;
    sigprocmask(SIG_BLOCK, NULL, &blocked);
    int threads = 0;
    for (DIR *tasks = opendir("/proc/self/task"); readdir(tasks) != NULL;)
        threads++;
    printf("still blocked: %d, threads: %d, next file: %d\n", sigismember(&blocked, SIGRTMIN), threads - 2, dup(1));
    printf("random: %ld\n", lrand48());
    fflush(stdout);
    int ending = -1;
    if (fork() == 0)
        exit(3);
    wait(&ending);
    printf("child: %x\n", ending);
}

int main(void)
{
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGRTMIN);
    sigprocmask(SIG_BLOCK, &blocked, NULL);
    sem_init(&called_back, 0, 0);
    open_context();
    printf("%u devices\n", device_count);
    queue = MADE(clCreateCommandQueueWithProperties(context, devices[0], NULL, &status));
    program = built(from_source(source), "-cl-kernel-arg-info");
    cl_mem out = new_buffer(sizeof zeros, zeros);
    cl_kernel kernel = adder(out, 3);
    use_events(kernel);
    ask_and_err(kernel);
    use_clone_and_shared_memory(kernel);
    describe_process();
    use_threads();
    OK(clReleaseKernel(kernel));
    use_all_kinds_of_argument(out);
    return 42;
}

// Runs OpenCL kernels of several shapes. Prints each one's name, a hash of its result, and its shortest time on the
// device in nanoseconds.
#include "../../tests/programs/gpu/host.h"

enum { ELEMENTS = 1 << 22, REPEATS = 7 };

static const char source[] =
    "#define KERNEL(name) kernel void name(global float* out, global const float* in, int n)\n"
    "KERNEL(matmul) {\n"
    "  int row = get_global_id(0) / n, column = get_global_id(0) % n; float sum = 0;\n"
    "  for (int k = 0; k < n; k++) sum += in[row * n + k] * in[k * n + column];\n"
    "  out[row * n + column] = sum;\n"
    "}\n"
    "KERNEL(mandelbrot) {\n"
    "  int i = get_global_id(0), steps = 0; float2 c = (float2)(i % n, i / n) * 3 / n - (float2)(2, 1.5f), z = 0;\n"
    "  for (; steps < 256 && z.x * z.x + z.y * z.y < 4; steps++)\n"
    "    z = (float2)(z.x * z.x - z.y * z.y, 2 * z.x * z.y) + c;\n"
    "  out[i] = steps;\n"
    "}\n"
    "KERNEL(collatz) {\n"
    "  ulong x = get_global_id(0) + 1; int steps = 0;\n"
    "  for (; x != 1; steps++) { if (x & 1) x = 3 * x + 1; else x /= 2; }\n"
    "  out[get_global_id(0)] = steps;\n"
    "}\n"
    "KERNEL(reduce) {\n"
    "  local float sums[64]; int me = get_local_id(0); float sum = 0;\n"
    "  for (int i = get_global_id(0); i < n; i += get_global_size(0)) sum += in[i];\n"
    "  sums[me] = sum;\n"
    "  for (int step = 32; step > 0; step /= 2) {\n"
    "    barrier(CLK_LOCAL_MEM_FENCE);\n"
    "    if (me < step) sums[me] += sums[me + step];\n"
    "  }\n"
    "  if (me == 0) out[get_group_id(0)] = sums[0];\n"
    "}\n"
    "KERNEL(stencil) {\n"
    "  int i = get_global_id(0), x = i % n, y = i / n;\n"
    "  if (x > 0 && y > 0 && x < n - 1 && y < n - 1) out[i] = in[i - 1] + in[i + 1] + in[i - n] + in[i + n];\n"
    "}\n"
    "KERNEL(saxpy) { int i = get_global_id(0); if (i < n) out[i] = 2 * in[i] + out[i]; }\n";

static const struct { const char *name; size_t items; int n; } runs[] = {
    {"matmul", 384 * 384, 384}, {"mandelbrot", 512 * 512, 512}, {"collatz", 1 << 18, 0},
    {"reduce", 1 << 16, ELEMENTS}, {"stencil", ELEMENTS, 2048}, {"saxpy", ELEMENTS, ELEMENTS},
};

static cl_ulong time_launch(cl_command_queue queue, cl_kernel kernel, size_t items)
{
    cl_event done;
    cl_ulong start, end;
    OK(clEnqueueNDRangeKernel(queue, kernel, 1, NULL, &items, &(size_t){64}, 0, NULL, &done));
    OK(clWaitForEvents(1, &done));
    OK(clGetEventProfilingInfo(done, CL_PROFILING_COMMAND_START, sizeof start, &start, NULL));
    OK(clGetEventProfilingInfo(done, CL_PROFILING_COMMAND_END, sizeof end, &end, NULL));
    OK(clReleaseEvent(done));
    return end - start;
}

int main(void)
{
    static float input[ELEMENTS];
    static unsigned output[ELEMENTS];
    for (int i = 0; i < ELEMENTS; i++)
        input[i] = i % 13;
    open_context();
    cl_command_queue queue = MADE(clCreateCommandQueue(context, devices[0], CL_QUEUE_PROFILING_ENABLE, &status));
    cl_program program = built(from_source(source), "");
    cl_mem in = new_buffer(sizeof input, input), out = new_buffer(sizeof output, output);
    for (size_t run = 0; run < sizeof runs / sizeof *runs; run++) {
        cl_kernel kernel = MADE(clCreateKernel(program, runs[run].name, &status));
        OK(clSetKernelArg(kernel, 0, sizeof out, &out) || clSetKernelArg(kernel, 1, sizeof in, &in));
        OK(clSetKernelArg(kernel, 2, sizeof(int), &runs[run].n));
        cl_ulong shortest = -1, hash = 0;
        for (int i = 0; i < REPEATS; i++) {
            cl_ulong time = time_launch(queue, kernel, runs[run].items);
            shortest = time < shortest ? time : shortest;
        }
        OK(clEnqueueReadBuffer(queue, out, CL_TRUE, 0, sizeof output, output, 0, NULL, NULL));
        for (int i = 0; i < ELEMENTS; i++)
            hash = hash * 31 + output[i];
        printf("%s %lx %lu\n", runs[run].name, hash, shortest);
    }
    return 0;
}

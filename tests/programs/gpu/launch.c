// build: -lOpenCL
// Usage: launch HOW FILE OPTIONS LAUNCHES KERNEL...
// Launches kernels of the form (global int* out, global const int* in, int n) over 256 work-items, in groups of 64,
// and prints what each left in `out`. That starts as zeros, in[i] is i, and n is 10. Both buffers have 256 elements,
// and lie inside a larger one, so that a small overrun is harmless.
#include "host.h"

enum { ITEMS = 256, GROUP = 64, MARGIN = 1024 };

static cl_program compiled(const char *source, const char *options)
{
    cl_program program = from_source(source), header = from_source("#define FACTOR 3\nint scale(int);\n");
    const char *name = "parts/scale.h";
    OK(clCompileProgram(program, 0, NULL, options, 1, &header, &name, NULL, NULL));
    OK(clReleaseProgram(header));
    return program;
}

static cl_program from_binary(const unsigned char *binary, size_t size)
{
    return MADE(clCreateProgramWithBinary(context, 1, devices, &size, &binary, NULL, &status));
}

static cl_program make(const char *how, const char *path, const char *options)
{
    size_t size;
    const char *content = read_file(path, &size);
    if (strcmp(how, "il") == 0 || strcmp(how, "specialized") == 0) {
        cl_program program = MADE(clCreateProgramWithIL(context, content, size, &status));
        if (strcmp(how, "specialized") == 0)
            OK(clSetProgramSpecializationConstant(program, 7, sizeof(int), &(int){3}));
        return built(program, options);
    }
    if (strcmp(how, "binary") == 0)
        return built(from_binary((const unsigned char *)content, size), options);
    if (strcmp(how, "link") == 0) {
        const char *library = "#include \"parts/scale.h\"\nint scale(int x) { return x * FACTOR; }\n";
        cl_program parts[] = {compiled(content, options), compiled(library, "")};
        return MADE(clLinkProgram(context, 0, NULL, "", 2, parts, NULL, NULL, &status));
    }

    cl_program program = built(from_source(content), options);
    if (strcmp(how, "source") == 0)
        return program;

    // "reloaded": as a library does that caches its programs. The binary is also saved.
    OK(clGetProgramInfo(program, CL_PROGRAM_BINARY_SIZES, sizeof size, &size, NULL));
    unsigned char *binary = malloc(size);
    OK(clGetProgramInfo(program, CL_PROGRAM_BINARIES, sizeof binary, &binary, NULL));
    OK(clReleaseProgram(program));
    FILE *saved = fopen("program.bin", "wb");
    OK(fwrite(binary, size, 1, saved) != 1 || fclose(saved));
    return built(from_binary(binary, size), options);
}

static cl_mem padded_buffer(int step)
{
    static int content[MARGIN + ITEMS + MARGIN];
    for (int i = 0; i < ITEMS; i++)
        content[MARGIN + i] = i * step;
    cl_buffer_region middle = {MARGIN * sizeof(int), ITEMS * sizeof(int)};
    cl_mem whole = new_buffer(sizeof content, content);
    return MADE(clCreateSubBuffer(whole, 0, CL_BUFFER_CREATE_TYPE_REGION, &middle, &status));
}

int main(int argc, char **argv)
{
    open_context();
    cl_command_queue queue = MADE(clCreateCommandQueue(context, devices[0], 0, &status));
    cl_program program = make(argv[1], argv[2], argv[3]);
    for (int i = 5; i < argc; i++) {
        cl_kernel kernel = MADE(clCreateKernel(program, argv[i], &status));
        cl_mem out = padded_buffer(0), in = padded_buffer(1);
        OK(clSetKernelArg(kernel, 0, sizeof out, &out));
        OK(clSetKernelArg(kernel, 1, sizeof in, &in));
        OK(clSetKernelArg(kernel, 2, sizeof(int), &(int){10}));
        for (int launch = atoi(argv[4]); launch > 0; launch--)
            OK(clEnqueueNDRangeKernel(queue, kernel, 1, NULL, &(size_t){ITEMS}, &(size_t){GROUP}, 0, NULL, NULL));
        print_buffer(queue, out, ITEMS);
        OK(clReleaseKernel(kernel));
    }
    OK(clReleaseProgram(program));
    return 0;
}

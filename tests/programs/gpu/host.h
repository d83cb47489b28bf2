// What the OpenCL test programs share. Any failure ends the program with its line.
#pragma once
#define CL_TARGET_OPENCL_VERSION 300
#define CL_USE_DEPRECATED_OPENCL_1_2_APIS
#include <CL/cl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static __thread cl_int status;

#define OK(call) \
    do { \
        cl_int result_ = (call); \
        if (result_ != CL_SUCCESS) { \
            printf("line %d: error %d\n", __LINE__, result_); \
            exit(1); \
        } \
    } while (0)

// For a call that takes &status and returns an object.
#define MADE(call) ({ __auto_type made_ = (call); OK(status); made_; })

static cl_device_id devices[4];
static cl_uint device_count;
static cl_context context;

static inline void open_context(void)
{
    cl_platform_id platform;
    OK(clGetPlatformIDs(1, &platform, NULL));
    OK(clGetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, 4, devices, &device_count));
    context = MADE(clCreateContext(NULL, device_count, devices, NULL, NULL, &status));
}

static inline char *read_file(const char *path, size_t *size)
{
    static char content[1 << 20];
    FILE *file = fopen(path, "rb");
    OK(file == NULL);
    *size = fread(content, 1, sizeof content - 1, file);
    fclose(file);
    return content;
}

static inline cl_program from_source(const char *source)
{
    return MADE(clCreateProgramWithSource(context, 1, &source, NULL, &status));
}

static inline cl_program built(cl_program program, const char *options)
{
    OK(clBuildProgram(program, 0, NULL, options, NULL, NULL));
    return program;
}

static inline cl_mem new_buffer(size_t size, void *content)
{
    return MADE(clCreateBuffer(context, CL_MEM_COPY_HOST_PTR, size, content, &status));
}

static inline void print_buffer(cl_command_queue queue, cl_mem buffer, size_t count)
{
    int *values = calloc(count, sizeof *values);
    OK(clEnqueueReadBuffer(queue, buffer, CL_TRUE, 0, count * sizeof *values, values, 0, NULL, NULL));
    for (size_t i = 0; i < count; i++)
        printf("%d%c", values[i], i + 1 < count ? ' ' : '\n');
    free(values);
}

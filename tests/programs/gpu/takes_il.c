// build: -shared -fPIC
// A layer that makes the runtime below it look like one that takes SPIR-V 1.2, as a GPU's does. It leaves each module
// that it is given in il-N.spv. A specialization constant is accepted and forgotten.
#define CL_TARGET_OPENCL_VERSION 300
#include <CL/cl_layer.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const cl_icd_dispatch *next;
static cl_icd_dispatch own;

static cl_int answer(const void *answer, size_t length, void *value, size_t *actual)
{
    if (value != NULL)
        memcpy(value, answer, length);
    if (actual != NULL)
        *actual = length;
    return CL_SUCCESS;
}

static cl_int device_info(cl_device_id device, cl_device_info name, size_t size, void *value, size_t *actual)
{
    static const char versions[] = "SPIR-V_1.0 SPIR-V_1.2";
    return name == CL_DEVICE_IL_VERSION ? answer(versions, sizeof versions, value, actual)
                                        : next->clGetDeviceInfo(device, name, size, value, actual);
}

static cl_program create(cl_context context, const void *il, size_t size, cl_int *status)
{
    static int count;
    static unsigned char bitcode[1 << 20];
    char name[32], command[128];
    snprintf(name, sizeof name, "il-%d.spv", count++);
    FILE *file = fopen(name, "wb");
    fwrite(il, size, 1, file);
    fclose(file);

    snprintf(command, sizeof command, "llvm-spirv-15 -r %s -o -", name);
    FILE *translator = popen(command, "r");
    size = fread(bitcode, 1, sizeof bitcode, translator);
    pclose(translator);

    cl_device_id device;
    const unsigned char *binary = bitcode;
    next->clGetContextInfo(context, CL_CONTEXT_DEVICES, sizeof device, &device, NULL);
    return next->clCreateProgramWithBinary(context, 1, &device, &size, &binary, NULL, status);
}

static cl_int specialize(cl_program program, cl_uint id, size_t size, const void *value)
{
    (void)program, (void)id, (void)size, (void)value;
    return CL_SUCCESS;
}

cl_int clGetLayerInfo(cl_layer_info name, size_t size, void *value, size_t *actual)
{
    cl_layer_api_version version = CL_LAYER_API_VERSION_100;
    (void)size;
    return name == CL_LAYER_API_VERSION ? answer(&version, sizeof version, value, actual) : CL_INVALID_VALUE;
}

cl_int clInitLayer(cl_uint count, const cl_icd_dispatch *target, cl_uint *own_count, const cl_icd_dispatch **table)
{
    (void)count;
    next = target;
    own.clGetDeviceInfo = device_info;
    own.clCreateProgramWithIL = create;
    own.clSetProgramSpecializationConstant = specialize;
    *own_count = sizeof own / sizeof(void *);
    *table = &own;
    return CL_SUCCESS;
}

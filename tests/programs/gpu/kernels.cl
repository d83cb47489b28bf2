// Kernels for launch.c. Tests find lines by the words in the comments at their ends.
#define KERNEL(name) kernel void name(global int* out, global const int* in, int n)

KERNEL(k)
{
    size_t i = get_global_id(0);
    out[i] = in[i] * 2;
}

__attribute__((noinline)) int pick(global const int* in, int j)
{
    if (j & 1)
        return in[j]; // odd
    return -j;
}

KERNEL(flow)
{
    local int shared[64];
    int i = get_global_id(0);
    shared[i % 64] = i;
    barrier(CLK_LOCAL_MEM_FENCE);
    if (i >= 200)
        return;
    for (int j = 0; j < i % n; j++)
        atomic_add(&out[i], pick(in, j) + shared[63 - j]); // loop
    switch (i % 8) {
    case 1:
    case 5:
        atomic_inc(&out[255]); // cases
        break;
    case 2:
        atomic_sub(&out[254], 2);
        break;
    }
}

// Each work-item takes each side as often as any other, but never at the same time as its neighbour.
KERNEL(alternate)
{
    int i = get_global_id(0);
    for (int j = 0; j < n; j++) {
        if ((i + j) & 1)
            atomic_inc(&out[i]); // left
        else
            atomic_xor(&out[i], in[j]);
    }
}

KERNEL(strided)
{
    int i = get_global_id(0);
    int far = in[i * 16 % 256]; // far
    int same = in[n]; // same
    out[i] = far + same; // near
}

KERNEL(vectors)
{
    local int copy[8];
    event_t done = async_work_group_copy(copy, in + 16, 8, 0);
    wait_group_events(1, &done);
    if (get_global_id(0) == 3)
        vstore3(vload3(2, in) + copy[1], 4, out);
}

KERNEL(overrun)
{
    int i = get_global_id(0);
    global const int* from = i & 1 ? in : out;
    int before = in[i - 1]; // before
    if (i >= 128)
        out[i + 3] = before + 1; // after
    else if (i < 2)
        atomic_add(&out[2 + i], from[256 + n] + before); // either
}

KERNEL(wild)
{
    local int small[4];
    size_t i = get_global_id(0);
    small[i % 64] = 1; // small
    barrier(CLK_LOCAL_MEM_FENCE);
    out[i == 7 ? 1L << 44 : i] = small[n % 4]; // wild
}

KERNEL(many)
{
    for (int j = 0; j < n * 30; j++)
        atomic_inc(&out[get_global_id(0)]);
}

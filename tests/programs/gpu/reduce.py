"""Runs pyopencl's own generated kernels, and prints their results."""
import numpy
import pyopencl
import pyopencl.array

queue = pyopencl.CommandQueue(pyopencl.create_some_context(interactive=False))
numbers = pyopencl.array.to_device(queue, numpy.arange(5000, dtype=numpy.float32) / 7)
print((numbers * 3 + 1).get().tobytes().hex()[-400:])
print(pyopencl.array.sum(numbers).get())

"""Threads, extension modules, a generated callback, a signal handler and deep recursion."""
import concurrent.futures
import ctypes
import hashlib
import json
import signal
import zlib


def digest(seed):
    text = json.dumps({str(i): i * seed for i in range(2000)})
    return hashlib.sha256(zlib.compress(text.encode())).hexdigest()


def descend(depth):
    return descend(depth + 1)


with concurrent.futures.ThreadPoolExecutor(4) as pool:
    print(*pool.map(digest, range(8)), sep="\n")

pointer = ctypes.POINTER(ctypes.c_int)
compare = ctypes.CFUNCTYPE(ctypes.c_int, pointer, pointer)(lambda left, right: left[0] - right[0])
numbers = (ctypes.c_int * 5)(5, 1, 7, 33, 2)
ctypes.CDLL(None).qsort(numbers, len(numbers), ctypes.sizeof(ctypes.c_int), compare)
print(list(numbers))

signal.signal(signal.SIGALRM, signal.default_int_handler)
try:
    signal.setitimer(signal.ITIMER_REAL, 0.01)
    while True:
        pass
except KeyboardInterrupt:
    print("interrupted")

try:
    descend(0)
except RecursionError:
    print("done")

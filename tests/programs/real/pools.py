"""A process pool under each start method."""
import multiprocessing


def sum_of_squares(limit):
    return sum(i * i for i in range(limit))


if __name__ == "__main__":
    for method in ("fork", "spawn", "forkserver"):
        pool = multiprocessing.get_context(method).Pool(2)
        print(method, pool.map(sum_of_squares, range(0, 20000, 2500)), flush=True)
        pool.close()
        pool.join()
    print("done")

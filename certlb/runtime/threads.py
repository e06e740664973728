"""Threads for linear algebra."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy.linalg import get_blas_funcs
from threadpoolctl import ThreadpoolController

from certlb.problem.arrays import Floats
from certlb.problem.machine import cores

LEAST_THREADED = 10**7  # multiplications in a product
PROBE_ORDER = 1000  # about the least at which a solve uses threads
PROBE_SECONDS = 0.02  # several of the system's time slices
PROBES = 4  # of which the best on one thread meets the worst on several, since too many threads cost more than too few
PROBE_PAUSE = 5.0  # seconds, so that probing takes a thirtieth of the time
NO_SLOWER = 0.9  # of the speed of one thread, which allows for noise; on a busy core two reach half of it or less


@contextmanager
def blas_threads(count: int) -> Iterator[Callable[[int], object]]:
    """So many threads for SciPy's LAPACK and BLAS, which do most of the work, and a function that changes the count.

    Where NumPy brings a BLAS of its own, that gets one thread: two pools spin against each other, and together they
    are slower than no threads at all. So are more threads than cores.
    """
    controller = ThreadpoolController()
    paths = [library["filepath"] for library in controller.select(user_api="blas").info()]
    others = [path for path in paths if not any(part.startswith("numpy") for part in Path(path).parts[-3:])]
    threaded = controller.select(filepath=others or paths)
    with controller.limit(limits=1), threaded.limit(limits=min(count, cores())):
        yield lambda count: threaded.limit(limits=count)


class Governor:
    """Keeps to the most threads that are no slower than one.

    Threads wait for each other by spinning, so where another program has one of the cores two are slower than one.
    """

    def __init__(self, most: int, use: Callable[[int], object]) -> None:
        self.most, self.use, self._due = most, use, -math.inf

    def adapt(self) -> None:
        """Probe the cores if that is due, and set the count."""
        if self.most > 1 and time.monotonic() >= self._due:
            alone, count = max(self._speeds(1)), self.most
            while count > 1 and any(speed < NO_SLOWER * alone for speed in self._speeds(count)):
                count //= 2
            self.use(count)
            self._due = time.monotonic() + PROBE_PAUSE

    def _speeds(self, count: int) -> Iterator[float]:
        self.use(count)
        return (_products_a_second() for _ in range(PROBES))


def _products_a_second() -> float:
    """Of a symmetric matrix and a vector, which an eigendecomposition mostly waits for."""
    matrix = np.ones((PROBE_ORDER, PROBE_ORDER), np.float32, order="F")
    symv, done = get_blas_funcs("symv", (matrix,)), 0
    symv(1, matrix, matrix[:, 0])  # wakes the threads
    start = time.monotonic()
    while (seconds := time.monotonic() - start) < PROBE_SECONDS:
        symv(1, matrix, matrix[:, 0])
        done += 1
    return done / seconds


def product(a: Floats, b: Floats) -> Floats:
    """a @ b, by the BLAS that has the threads."""
    if a.size * b.shape[1] < LEAST_THREADED:
        return a @ b
    flip_a, flip_b = a.flags.f_contiguous, b.flags.f_contiguous  # it computes bᵀaᵀ in Fortran's order, copying neither
    gemm = get_blas_funcs("gemm", (a, b))
    result: Floats = gemm(1, b if flip_b else b.T, a if flip_a else a.T, trans_a=flip_b, trans_b=flip_a).T
    return result

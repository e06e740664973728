"""A pass over a large matrix, in bands of rows that fit into the cache and are shared among threads."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any, TypeVar

from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from certlb.problem.errors import InputError
from certlb.problem.machine import cores

T = TypeVar("T")

ENTRIES = 2**18  # in a band
FEWEST_SHARED = 8  # bands, that pay for starting threads
TALL = 128  # rows, that a band needs to be transposed or multiplied at full speed


def in_bands(function: Callable[[slice], T], rows: int, width: int, least: int = 1) -> list[T]:
    """What the function returns for each band, in order. A row has `width` entries, and a band `least` rows or more.

    The bands depend only on the sizes. They get as many threads as a BLAS has now, so that whatever limits the one
    limits the other. Meanwhile the BLAS has one, so the function may multiply matrices. `np.errstate` carries over.
    """
    height = max(least, ENTRIES // max(width, 1))
    bands = [slice(start, min(start + height, rows)) for start in range(0, rows, height)]
    if len(bands) >= FEWEST_SHARED:
        blas, count = _blas()
        if count > 1:
            context = copy_context()
            with blas.limit(limits=1), ThreadPoolExecutor(count) as threads:
                try:
                    results = threads.map(lambda band: context.copy().run(function, band), bands)
                except RuntimeError:  # some bands may have been changed in place, so none can be done again
                    raise InputError("the system has too little memory or too many threads to start another") from None
                return list(results)
    return [function(band) for band in bands]


@contextmanager
def threaded_products(order: int) -> Iterator[None]:
    """For matrices of a large order, NumPy's BLAS gets as many threads as any other has."""
    if order**2 < FEWEST_SHARED * ENTRIES:
        yield
    else:
        blas, count = _blas()
        with blas.limit(limits=count):
            yield


def mirror(matrix: NDArray[Any], band: slice) -> None:
    """Copy what the band has left of its block on the diagonal to the columns above that block."""
    matrix[: band.start, band] = matrix[band, : band.start].T


def _blas() -> tuple[ThreadpoolController, int]:
    """Every BLAS that is loaded, and the most threads that one has."""
    blas = ThreadpoolController().select(user_api="blas")
    return blas, min(cores(), max((library["num_threads"] or 1 for library in blas.info()), default=1))

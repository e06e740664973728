"""A pass over a large matrix, in bands of rows that fit into the cache and are shared among threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from certlb.problem.machine import cores

T = TypeVar("T")

ENTRIES = 2**18  # in a band
FEWEST_SHARED = 8  # bands, that pay for starting threads


def in_bands(function: Callable[[slice], T], rows: int, width: int, least: int = 1) -> list[T]:
    """What the function returns for each band, in order. A row has `width` entries, and a band `least` rows or more.

    The bands depend only on the sizes. They get as many threads as a BLAS has now, so that whatever limits the one
    limits the other. Meanwhile the BLAS has one, so the function may multiply matrices. `np.errstate` carries over.
    """
    height = max(least, ENTRIES // max(width, 1))
    bands = [slice(start, min(start + height, rows)) for start in range(0, rows, height)]
    if len(bands) >= FEWEST_SHARED:
        blas, context = ThreadpoolController().select(user_api="blas"), copy_context()
        allowed = max((library["num_threads"] or 1 for library in blas.info()), default=1)
        if (count := min(allowed, cores())) > 1:
            with blas.limit(limits=1), ThreadPoolExecutor(count) as threads:
                return list(threads.map(lambda band: context.copy().run(function, band), bands))
    return [function(band) for band in bands]

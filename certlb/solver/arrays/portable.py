"""The array API, with what it lacks: moving arrays, and products.

`Floats` stands for a PyTorch tensor too. Code that an iterate passes through uses its `namespace`, and brings whatever
else it needs to the iterate by `like`, so that only a relaxation's Q and H have to be put on a device.
"""

import warnings
from typing import Any, TypeVar

import numpy as np
import scipy.sparse

from certlb.problem.arrays import Floats
from certlb.runtime import threads

T = TypeVar("T")


def is_host(a: Any) -> bool:
    return isinstance(a, np.ndarray)


def namespace(a: Any) -> Any:
    if isinstance(a, np.ndarray):
        return np
    import array_api_compat.torch

    return array_api_compat.torch


def host(a: T) -> T:
    """It takes no memory on the device."""
    return a if is_host(a) else namespace(a).Tensor.cpu(a).numpy()


def beside(values: Any, a: Floats) -> Any:
    """The values, with their own type, where `a` is."""
    return values if is_host(a) else namespace(a).asarray(values, device=a.device)


def like(values: Any, a: Floats) -> Any:
    """The values, dense or sparse, where `a` is and in its precision. They are not copied if they are so already."""
    if is_host(a):
        return values.astype(a.dtype, copy=False)
    if not scipy.sparse.issparse(values):
        return namespace(a).asarray(values, dtype=a.dtype, device=a.device)
    rows = values.tocsr().sorted_indices()
    with warnings.catch_warnings(action="ignore"):  # that the format is in beta
        parts = beside(rows.indptr, a), beside(rows.indices, a), like(rows.data, a)
        return namespace(a).sparse_csr_tensor(*parts, rows.shape, device=a.device, check_invariants=False)


class Constant:
    """An array of the host's, with a copy for each device and precision that it is used with."""

    def __init__(self, values: Any) -> None:
        self.values = values
        self._copies: dict[object, Any] = {}

    def like(self, a: Floats) -> Any:
        """Indices and masks keep their type."""
        if (key := (a.dtype, a.device)) not in self._copies:
            self._copies[key] = (like if self.values.dtype.kind == "f" else beside)(self.values, a)
        return self._copies[key]


def is_single(a: Floats) -> bool:
    return a.itemsize == 4


def single(a: Floats) -> Floats:
    return _cast(a, "float32")


def double(a: Floats) -> Floats:
    return _cast(a, "float64")


def _cast(a: Floats, name: str) -> Floats:
    xp = namespace(a)
    return xp.asarray(a, dtype=getattr(xp, name), device=a.device)


def copy(a: Floats) -> Floats:
    """Row by row, whatever the layout of `a`."""
    new: Floats = namespace(a).empty(a.shape, dtype=a.dtype, device=a.device)
    new[...] = a
    return new


def positive(a: Floats) -> Floats:
    """max(A, 0), row by row."""
    return np.maximum(a, 0, order="C") if is_host(a) else namespace(a).clamp(a, min=0).contiguous()


def count(mask: Any) -> int:
    return int(namespace(mask).count_nonzero(mask))


def inner(a: Floats, b: Floats) -> float:
    return float(np.vdot(a, b) if is_host(a) else namespace(a).matmul(a.reshape(-1), b.reshape(-1)))


def norm(a: Floats) -> float:
    return float(inner(a, a) ** 0.5)


def product(a: Floats, b: Floats) -> Floats:
    """a @ b, with all the threads that there are."""
    return threads.product(a, b) if is_host(a) else a @ b


def half_product(a: Floats, b: Floats, factor: float = 1.0, plus: Floats | None = None, weight: float = 1.0) -> Floats:
    """factor·AB + weight·plus for a device's matrices of half precision, summed in single and rounded once."""
    xp, (plus, weight) = namespace(a), (a[:1, :1], 0) if plus is None else (plus, weight)
    flags = xp.backends.cuda.matmul
    allowed, flags.allow_fp16_reduced_precision_reduction = flags.allow_fp16_reduced_precision_reduction, False
    try:
        return xp.addmm(plus, a, b, alpha=factor, beta=weight)
    finally:
        flags.allow_fp16_reduced_precision_reduction = allowed

"""What a binary floating-point number stands for."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certlb.formats.files.source import Source
from certlb.problem.errors import InputError


def printed(value: float | np.floating[Any]) -> Fraction:
    """The decimal that Python prints for a finite float: the shortest that its type reads back as the same."""
    return Fraction(Decimal(float.__repr__(value) if isinstance(value, float) else np.format_float_scientific(value)))


@np.errstate(all="ignore")
def real_numbers(array: NDArray[Any]) -> None:
    """InputError unless the array holds finite real numbers."""
    if array.dtype.kind not in "biuf":
        raise InputError("the array must hold real numbers, not text, a struct or objects, which are never unpickled")
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"the entry at {place}, counted from 0, is not a finite number")


def exact_values(source: Source, array: NDArray[Any]) -> list[Fraction]:
    """The numbers of a binary file. Certificates of release 0.2 have its floats at their binary values."""
    real_numbers(array)
    distinct, places = np.unique(array, return_inverse=True)
    if array.dtype.kind == "f" and source.variant("floats", ("decimal", "binary")) == "decimal":
        source.note("a float counts as the decimal that Python prints for it")
        values = list(map(printed, distinct.tolist() if array.dtype == float else distinct))
    else:
        values = [Fraction(*value.as_integer_ratio()) for value in distinct.tolist()]
    return [values[k] for k in places.ravel().tolist()]

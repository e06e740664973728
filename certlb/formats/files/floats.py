"""What a binary floating-point number stands for."""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certlb.formats.files.plain import decimals
from certlb.formats.files.source import Source
from certlb.problem.errors import InputError
from certlb.problem.integers import Ratios, ratios, whole


def printed(value: float | np.floating[Any]) -> Fraction:
    """The decimal that Python prints for a finite float: the shortest that its type reads back as the same."""
    return Fraction(Decimal(float.__repr__(value) if isinstance(value, float) else np.format_float_scientific(value)))


def printed_ratios(values: NDArray[Any]) -> Ratios:
    """The same for a vector of finite floats. Integers and truth values are as they are."""
    if values.dtype.kind != "f":
        return Ratios(whole(values.tolist() if values.dtype.kind == "u" else values.astype(np.int64)))
    distinct, places = np.unique(values, return_inverse=True)
    if values.dtype == float:
        words: Iterable[str] = map(float.__repr__, distinct)
    else:
        words = map(np.format_float_scientific, distinct)
    numerators, denominator = decimals(words)
    return Ratios(numerators[places], denominator)


@np.errstate(all="ignore")
def real_numbers(array: NDArray[Any]) -> None:
    """InputError unless the array holds finite real numbers."""
    if array.dtype.kind not in "biuf":
        raise InputError("the array must hold real numbers, not text, a struct or objects, which are never unpickled")
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"the entry at {place}, counted from 0, is not a finite number")


def exact_ratios(source: Source, array: NDArray[Any]) -> Ratios:
    """The numbers of a binary file. Certificates of release 0.2 have its floats at their binary values."""
    real_numbers(array)
    if array.dtype.kind == "f":
        if source.variant("floats", ("decimal", "binary")) == "binary":
            return ratios(Fraction(*value.as_integer_ratio()) for value in array.ravel().tolist())
        source.note("a float counts as the decimal that Python prints for it")
    return printed_ratios(array.ravel())


def exact_values(source: Source, array: NDArray[Any]) -> list[Fraction]:
    return exact_ratios(source, array).fractions()

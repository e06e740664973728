"""A QUBO matrix in NumPy's .npy format or in Matrix Market's."""

import io
import math
import warnings
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certlb.formats.files.scanner import Scanner, add_entry, numbered_lines, quoted
from certlb.formats.files.text import Source
from certlb.formats.lists.triples import Entries, qubo, stated_offset
from certlb.problem.errors import InputError
from certlb.problem.model import Model, check_count
from certlb.problem.numbers import ONE

NPY_MAGIC = b"\x93NUMPY"
AS_GIVEN = "the objective is x'Qx with Q as given: Q[i,j] and Q[j,i] both count, once each"
EXACT_FLOATS = "floating-point entries are taken at their exact binary value"

_BANNER = "%%MatrixMarket matrix coordinate|array real|integer|pattern general|symmetric"


def npy_array(data: bytes, *, may_be_empty: bool = False) -> NDArray[Any]:
    """The finite real numbers in a .npy file. Nothing is unpickled, and nothing allocated on the header's word."""
    file = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            old = np.lib.format.read_magic(file) == (1, 0)
            read_header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            shape, fortran_order, dtype = read_header(file)
    except Exception:  # the header is Python source, and parsing it fails in many ways
        raise InputError("not a .npy file, or its header is damaged") from None
    if dtype.kind not in "biuf":
        raise InputError(f"the array must hold real numbers, not {quoted(str(dtype))}; objects are never unpickled")
    if len(shape) > 2 or not all(type(length) is int and (not may_be_empty) <= length < 2**63 for length in shape):
        raise InputError("the array must have at most two axes, neither of them empty")
    needed, found = math.prod(shape) * dtype.itemsize, len(data) - file.tell()
    if needed != found:
        raise InputError(f"an array of shape {shape} needs {needed:,} bytes, but there are {found:,}; is it cut short?")
    array = np.frombuffer(data, dtype, offset=file.tell()).reshape(shape, order="F" if fortran_order else "C")
    _check_finite(array)
    return array


def _check_finite(array: NDArray[Any]) -> None:
    with np.errstate(all="ignore"):
        finite = np.isfinite(array)
    if not finite.all():
        raise InputError(f"the entry at {np.argwhere(~finite)[0].tolist()}, counted from 0, is not a finite number")


def exact_values(array: NDArray[Any]) -> list[Fraction]:
    return [Fraction(*value.as_integer_ratio()) for value in array.ravel().tolist()]


def read_npy(source: Source) -> Model:
    return dense_qubo(source, npy_array(source.data))


def dense_qubo(source: Source, q: NDArray[Any]) -> Model:
    _check_square(q.shape)
    _check_finite(q)
    rows, columns = np.nonzero(q)
    return sparse_qubo(source, q.shape, rows, columns, q[rows, columns])


def sparse_qubo(
    source: Source, shape: Sequence[int], rows: NDArray[Any], columns: NDArray[Any], values: NDArray[Any]
) -> Model:
    """Entries in one place add up."""
    _check_square(shape)
    _check_finite(values)
    if not (rows.shape == columns.shape == (values.size,) and {rows.dtype.kind, columns.dtype.kind} <= {"i", "u"}):
        raise InputError("the sparse matrix is damaged: its indices do not fit its entries")
    source.note(AS_GIVEN)
    if values.dtype.kind == "f":
        source.note(EXACT_FLOATS)
    entries: Entries = {}
    for i, j, value in zip(rows.tolist(), columns.tolist(), exact_values(values), strict=True):
        add_entry(entries, (i, j), value)
    return qubo(source, shape[0], entries)


def _check_square(shape: Sequence[int]) -> None:
    if len(shape) != 2 or shape[0] != shape[1] or type(shape[0]) is not int:
        raise InputError(f"a QUBO matrix must be square, but the array has shape {tuple(shape[:4])}")
    check_count(shape[0], "variables")


def read_mtx(source: Source) -> Model:
    line, layout, field, symmetric = _banner(source)
    scanner = Scanner(source)
    while scanner.ahead and scanner.next_line < line:
        source.note(f"skipped the title {quoted(*scanner.fields('a title'))}")
    sparse = layout == "coordinate"
    header = scanner.fields("the numbers of rows and columns" + " and of entries" * sparse, 2 + sparse)
    n = scanner.size(header[0], "the number of rows")
    if scanner.size(header[1], "the number of columns") != n:
        raise scanner.error(f"a QUBO matrix must be square, not {quoted(header[0], 'by', header[1])}")
    entries: Entries = {}
    if sparse:
        count, pattern = scanner.integer(header[2], "the number of entries"), field == "pattern"
        for k in range(count):
            words = scanner.fields(f"entry {k + 1} of {count}", 2 if pattern else 3)
            i, j = scanner.index(words[0], n), scanner.index(words[1], n)
            if symmetric and i != j and (j, i) in entries:
                raise scanner.error("a symmetric matrix lists one triangle, but this entry's mirror is listed too")
            if (i, j) in entries:
                source.note("entries that are listed twice add up")
            add_entry(entries, (i, j), ONE if pattern else scanner.number(words[2]))
    else:
        for j in range(n):
            first = j if symmetric else 0
            column = scanner.numbers(n - first, f"the entries of column {j + 1}")
            entries.update({(i, j): c for i, c in enumerate(column, first) if c})
    scanner.finish("the entries that the header declares")
    if field == "pattern":
        source.note("the file gives only a pattern: each listed entry is 1")
    source.note(
        "the objective is x'Qx with Q symmetric: each off-diagonal entry counts twice" if symmetric else AS_GIVEN
    )
    terms = {(i, j): 2 * c if symmetric and i != j else c for (i, j), c in entries.items()}
    return qubo(source, n, terms, constant=stated_offset(source))


def _banner(source: Source) -> tuple[int, str, str, bool]:
    """The banner's line, the layout, the kind of number, and whether one triangle stands for both."""
    for number, line in numbered_lines(source.text):
        match line.lower().split():
            case [
                "%%matrixmarket" | "%matrixmarket",
                "matrix",
                "coordinate" | "array" as layout,
                "real" | "double" | "integer" | "unsigned-integer" | "pattern" as field,
                "general" | "symmetric" as symmetry,
                *_,
            ]:
                return number, layout, field, symmetry == "symmetric"
            case ["%%matrixmarket" | "%matrixmarket", *words]:
                raise InputError(f"line {number}: {quoted(*words)} is no QUBO matrix; expected '{_BANNER}'")
    raise InputError(f"the first line, '{_BANNER}', is missing")

"""A QUBO matrix, dense or sparse, that is the one array in NumPy's .npz or in MATLAB's .mat (versions 5 to 7)."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certlb.formats.files.archives import room_for, unpacked, zip_members
from certlb.formats.files.scanner import quoted
from certlb.formats.files.text import Source
from certlb.formats.matrices.arrays import dense_qubo, npy_array, sparse_qubo
from certlb.problem.errors import InputError
from certlb.problem.model import Model

MAT_MAGIC = re.compile(rb"MATLAB [0-9]\.[0-9] MAT-file")

_SPARSE_LAYOUTS = {b"csr": ("indices", "indptr"), b"csc": ("indices", "indptr"), b"coo": ("row", "col")}
_MAT_HEADER, _MAT_MATRIX, _MAT_COMPRESSED = 128, 14, 15
_MAT_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MAT_SPARSE, _MAT_DENSE, _MAT_COMPLEX = 5, range(6, 16), 0x800  # an array's classes, and a flag beside them


def read_npz(source: Source) -> Model:
    members = {name.removesuffix(".npy"): data for name, data in zip_members(source.data).items()}
    if not {"format", "shape", "data"} <= members.keys():
        return dense_qubo(source, npy_array(members[_only(source, list(members))]))
    layout = members["format"].replace(b"\0", b"")[-3:]  # as scipy.sparse.save_npz writes it
    parts = _SPARSE_LAYOUTS.get(layout)
    if parts is None or members.keys() - {"_is_array"} != {"format", "shape", "data", *parts}:
        raise InputError("of SciPy's sparse matrices, csr, csc and coo are read, with no other array beside them")
    shape, values, first, second = (npy_array(members[name], may_be_empty=True) for name in ("shape", "data", *parts))
    if layout != b"coo":
        second = _expanded(second, values.size)
    rows, columns = (second, first) if layout == b"csr" else (first, second)
    return sparse_qubo(source, shape.ravel().tolist(), rows, columns, values)


def read_mat(source: Source) -> Model:
    """SciPy's reader is not used: it unpacks without a limit, and its compiled part trusts the file."""
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(source.data[_MAT_HEADER - 4 : _MAT_HEADER])
    if order is None:
        raise InputError("this is no MAT-file of version 5 to 7; in MATLAB, save the matrix with -v7")
    try:
        arrays = list(_mat_arrays(source.data, order))
        _only(source, [parts[2][1].decode("latin-1") for parts in arrays])
        flags, shape, _, *stored = arrays[0]
        kind = int(_mat_numbers(flags, order)[0])
        if kind & _MAT_COMPLEX or kind & 0xFF not in (_MAT_SPARSE, *_MAT_DENSE):
            raise InputError("the array must hold real numbers, and not be a struct, a cell array or text")
        sizes, numbers = _mat_numbers(shape, order).tolist(), [_mat_numbers(part, order) for part in stored]
        if kind & 0xFF != _MAT_SPARSE:
            (values,) = numbers
            return dense_qubo(source, values.reshape(sizes, order="F"))
        rows, starts, values = numbers
        count = int(starts[-1])
        return sparse_qubo(source, sizes, rows[:count], _expanded(starts, len(values[:count])), values[:count])
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, OverflowError):
        raise InputError("the MAT-file is damaged or cut short") from None


def _only(source: Source, names: Sequence[str]) -> str:
    """Another array could be a linear part, a constant or a constraint, so none is passed over."""
    if len(names) != 1:
        raise InputError(f"the file must hold the QUBO matrix alone, but holds {len(names)} arrays: {quoted(*names)}")
    source.note(f"the array {quoted(names[0])} is taken for the QUBO matrix Q")
    return names[0]


def _expanded(starts: NDArray[Any], count: int) -> NDArray[Any]:
    """The line of each entry, from the places where the lines start."""
    whole = starts.ndim == 1 and starts.size and starts.dtype.kind in "iu"
    if not whole or starts[0] or starts[-1] != count or (starts[1:] < starts[:-1]).any():
        raise InputError("the sparse matrix is damaged: the starts of its lines do not fit its entries")
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts).astype(np.int64))


def _mat_arrays(data: bytes, order: str) -> Iterator[list[tuple[int, bytes]]]:
    """The elements of each array: its flags, shape and name, and then its data."""
    room = room_for(data)
    for kind, content in _mat_elements(data[_MAT_HEADER:], order):
        if kind == _MAT_COMPRESSED:
            content = unpacked(content, "zlib", room)
            room -= len(content)
            ((kind, content),) = _mat_elements(content, order)
        if kind != _MAT_MATRIX:
            raise ValueError
        yield list(_mat_elements(content, order))


def _mat_elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    """Each has a type and a size in 8 bytes, or in 4 if its data fit into the other 4, and is padded to 8."""
    at = 0
    while at < len(data):
        kind, size = np.frombuffer(data, order + "u4", 2, at).tolist()
        kind, size, start = (kind & 0xFFFF, kind >> 16, at + 4) if kind >> 16 else (kind, size, at + 8)
        if not kind or start + size > len(data):
            raise ValueError
        yield kind, data[start : start + size]
        at = start + size + (0 if kind == _MAT_COMPRESSED else -(start + size - at) % 8)


def _mat_numbers(element: tuple[int, bytes], order: str) -> NDArray[Any]:
    return np.frombuffer(element[1], order + _MAT_TYPES[element[0]])

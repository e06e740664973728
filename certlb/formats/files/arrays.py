"""The arrays in NumPy's .npy and .npz and in MATLAB's .mat (versions 5 to 7), of a problem or of a dual.

NumPy's and SciPy's readers are not used: they allocate and unpack without a limit, and trust the file's indices.
"""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certlb.formats.files.archives import room_for, unpacked, zip_members
from certlb.problem.errors import InputError

NPY_MAGIC = b"\x93NUMPY"
MAT_MAGIC = re.compile(rb"MATLAB [0-9]\.[0-9] MAT-file")

_UNREAD = np.array(None)  # in place of objects, a struct, a cell array or complex numbers
_SPARSE_LAYOUTS = {b"csr": ("indices", "indptr"), b"csc": ("indices", "indptr"), b"coo": ("row", "col")}
_MAT_HEADER, _MAT_MATRIX, _MAT_COMPRESSED = 128, 14, 15
_MAT_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MAT_TYPES |= {16: "u1", 17: "u2", 18: "u4"}  # characters
_MAT_TEXT, _MAT_SPARSE, _MAT_DENSE, _MAT_COMPLEX = 4, 5, range(6, 16), 0x800  # an array's classes, and a flag


@dataclass(frozen=True)
class Sparse:
    """A matrix by its entries, whose indices are within its shape."""

    shape: Sequence[int]
    rows: NDArray[Any]
    columns: NDArray[Any]
    values: NDArray[Any]

    def __post_init__(self) -> None:
        if len(self.shape) != 2 or not all(
            type(size) is int
            and indices.dtype.kind in "iu"
            and indices.shape == self.values.shape == (indices.size,)
            and ((indices >= 0) & (indices < size)).all()
            for size, indices in zip(self.shape, (self.rows, self.columns), strict=True)
        ):
            raise InputError("a sparse matrix is damaged: its indices do not fit its shape or its entries")


Array = NDArray[Any] | Sparse
_Element = tuple[int, bytes]  # of a MAT-file: its type and its data


def npy_array(data: bytes) -> NDArray[Any]:
    """Nothing is unpickled, and nothing allocated on the header's word."""
    file = io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"):
            old = np.lib.format.read_magic(file) == (1, 0)
            read_header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            shape, fortran_order, dtype = read_header(file)
    except Exception:  # the header is Python source, and parsing it fails in many ways
        raise InputError("not a .npy file, or its header is damaged") from None
    if dtype.kind not in "biufSU" or not dtype.itemsize:
        return _UNREAD
    needed, found = math.prod(shape) * dtype.itemsize, len(data) - file.tell()
    if needed != found or len(shape) > 8 or not all(type(length) is int and 0 <= length <= found for length in shape):
        raise InputError(f"an array of shape {shape[:4]} does not fit its {found:,} bytes; is the file cut short?")
    return np.frombuffer(data, dtype, offset=file.tell()).reshape(shape, order="F" if fortran_order else "C")


def npz_arrays(data: bytes, room: int = 0) -> dict[str, Array]:
    """By name; or the one matrix that scipy.sparse.save_npz wrote. `room` is for bytes beyond the usual limit."""
    arrays = {name.removesuffix(".npy"): npy_array(member) for name, member in zip_members(data, room).items()}
    if not {"format", "shape", "data"} <= arrays.keys():
        return dict(arrays)
    layout = arrays["format"].tobytes().replace(b"\0", b"")
    parts = _SPARSE_LAYOUTS.get(layout)
    if parts is None or arrays.keys() - {"_is_array"} != {"format", "shape", "data", *parts}:
        raise InputError("of SciPy's sparse matrices, csr, csc and coo are read, with no other array beside them")
    values, first, second = (arrays[name] for name in ("data", *parts))
    second = second if layout == b"coo" else _expanded(second, values.size)
    rows, columns = (second, first) if layout == b"csr" else (first, second)
    return {layout.decode(): Sparse(arrays["shape"].ravel().tolist(), rows, columns, values)}


def mat_arrays(data: bytes, room: int = 0) -> dict[str, Array]:
    """By name. `room` is for bytes beyond the usual limit."""
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(data[_MAT_HEADER - 4 : _MAT_HEADER])
    if order is None:
        raise InputError("this is no MAT-file of version 5 to 7; in MATLAB or Octave, save it with -v7")
    arrays, room = {}, room_for(data) + room
    try:
        for kind, content in _mat_elements(data[_MAT_HEADER:], order):
            if kind == _MAT_COMPRESSED:
                content = unpacked(content, "zlib", room)
                room -= len(content)
                ((kind, content),) = _mat_elements(content, order)
            flags, shape, (_, name), *stored = islice(_mat_elements(content, order), 6)
            if kind != _MAT_MATRIX or name.decode("latin-1") in arrays:
                raise ValueError
            arrays[name.decode("latin-1")] = _mat_array(flags, shape, stored, order)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, OverflowError):
        raise InputError("the MAT-file is damaged or cut short") from None
    return arrays


def _mat_array(flags: _Element, shape: _Element, stored: list[_Element], order: str) -> Array:
    kind = int(_mat_numbers(flags, order)[0])
    if kind & _MAT_COMPLEX or kind & 0xFF not in (_MAT_TEXT, _MAT_SPARSE, *_MAT_DENSE):
        return _UNREAD
    sizes, numbers = _mat_numbers(shape, order).tolist(), [_mat_numbers(part, order) for part in stored]
    if kind & 0xFF == _MAT_SPARSE:
        rows, starts, values = numbers
        count = int(starts[-1])
        return Sparse(sizes, rows[:count], _expanded(starts, len(values[:count])), values[:count])
    (values,) = numbers
    return np.array("".join(map(chr, values[:1000]))) if kind & 0xFF == _MAT_TEXT else values.reshape(sizes, order="F")


def _expanded(starts: NDArray[Any], count: int) -> NDArray[Any]:
    """The line of each entry, from the places where the lines start."""
    whole = starts.ndim == 1 and starts.size and starts.dtype.kind in "iu"
    if not whole or starts[0] or starts[-1] != count or (starts[1:] < starts[:-1]).any():
        raise InputError("a sparse matrix is damaged: the starts of its lines do not fit its entries")
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts).astype(np.int64))


def _mat_elements(data: bytes, order: str) -> Iterator[_Element]:
    """Each has a type and a size in 8 bytes, or in 4 if its data fit into the other 4, and is padded to 8."""
    at = 0
    while at < len(data):
        kind, size = np.frombuffer(data, order + "u4", 2, at).tolist()
        kind, size, start = (kind & 0xFFFF, kind >> 16, at + 4) if kind >> 16 else (kind, size, at + 8)
        if not kind or start + size > len(data):
            raise ValueError
        yield kind, data[start : start + size]
        at = start + size + (0 if kind == _MAT_COMPRESSED else -(start + size - at) % 8)


def _mat_numbers(element: _Element, order: str) -> NDArray[Any]:
    return np.frombuffer(element[1], order + _MAT_TYPES[element[0]])

"""A symmetric integer matrix as compressed bytes: its lower triangle, zigzag-coded, one byte plane after another."""

import math
import zlib
from collections.abc import Iterator
from itertools import chain

import numpy as np

from certlb.problem.arrays import MAX_ORDER, Booleans, Integers
from certlb.problem.bands import TALL, in_bands, mirror
from certlb.problem.errors import InputError

MAX_PLANES = 7  # so every entry lies in [−2⁵⁵, 2⁵⁵)
_PIECE = 2**13  # bytes, which inflate to at most 1,032 times as many
_LARGE = 2**24  # bytes, far more than the largest matrix can be packed into, and too many to inflate twice
_HEADER, _LAST_BLOCK, _MODULUS = b"\x78\x01", b"\x03\x00", 65_521  # of a zlib stream, and of its checksum


def pack(matrix: Integers) -> bytes:
    """Each band of each plane is deflated by itself, and the pieces are joined into one stream."""
    ends = in_bands(lambda band: max(int(matrix[band].max()), ~int(matrix[band].min())), *matrix.shape)
    planes = max(ends).bit_length() // 8 + 1
    if planes > MAX_PLANES:
        raise OverflowError("an entry of Y2 does not fit into 56 bits")

    def deflated(band: slice) -> list[tuple[bytes, int, int]]:
        entries = matrix[band, : band.stop][_lower(band)].astype(np.int64, casting="safe", copy=False)
        codes = ((entries << 1) ^ (entries >> 63)).astype("<i8", copy=False).view(np.uint8)
        deflater = zlib.compressobj(wbits=-zlib.MAX_WBITS, strategy=zlib.Z_RLE)
        parts = (codes[k::8].copy().data for k in range(planes))
        return [(deflater.compress(p) + deflater.flush(zlib.Z_FULL_FLUSH), zlib.adler32(p, 0), len(p)) for p in parts]

    pieces, low, high = [], 1, 0
    for piece, checksum, size in chain(*zip(*in_bands(deflated, len(matrix), len(matrix), TALL), strict=True)):
        pieces.append(piece)
        low, high = (low + checksum % 2**16) % _MODULUS, (high + size * low + checksum // 2**16) % _MODULUS
    return b"".join([_HEADER, *pieces, _LAST_BLOCK, (high << 16 | low).to_bytes(4)])


def largest_order(data: bytes) -> int:
    """A bound on the order of the matrix in the data, found in little memory; InputError if that shows damage."""
    if len(data) > _LARGE:
        return MAX_ORDER
    most = MAX_ORDER * (MAX_ORDER + 1) // 2
    return math.isqrt(2 * sum(map(len, _inflated(zlib.decompressobj(), data, most, "y2"))))


def unpack(data: bytes, order: int, name: str = "y2") -> Integers:
    """The matrix of this order; InputError, with no more inflated than such a matrix needs, if the data is not one."""
    count, size, inflater = _before(order), 0, zlib.decompressobj()
    raw = np.empty(MAX_PLANES * count + 1, dtype=np.uint8)
    for piece in _inflated(inflater, data, len(raw), name):
        raw.data[size : size + len(piece)] = piece
        size += len(piece)
    if not inflater.eof or inflater.unused_data or size not in range(count, len(raw), count):
        raise InputError(f"{name} does not hold a matrix of order {order}")
    planes, matrix = raw[:size].reshape(-1, count), np.empty((order, order), dtype=np.int64)

    def fill(band: slice) -> None:
        codes = np.zeros(_before(band.stop) - _before(band.start), dtype="<i8")
        for k, plane in enumerate(planes):
            codes.view(np.uint8)[k::8] = plane[_before(band.start) : _before(band.stop)]
        lower, block = _lower(band), matrix[band, band]
        matrix[band, : band.stop][lower] = (codes >> 1) ^ -(codes & 1)
        np.copyto(block, block.T, where=~lower[:, band])
        mirror(matrix, band)

    in_bands(fill, order, order, TALL)
    return matrix


def _inflated(inflater: "zlib._Decompress", data: bytes, most: int, name: str) -> Iterator[bytes]:
    """Pieces of so many bytes at most in all. They stop early once the inflater has seen data beyond its stream."""
    for start in range(0, len(data), _PIECE):
        if not most or inflater.unused_data:
            return
        try:
            piece = inflater.decompress(data[start : start + _PIECE], most)
        except zlib.error:
            raise InputError(f"{name} is damaged: it is not a zlib stream") from None
        most -= len(piece)
        yield piece


def _before(row: int) -> int:
    """How many entries the lower triangle has above this row."""
    return row * (row + 1) // 2


def _lower(band: slice) -> Booleans:
    return np.tri(band.stop - band.start, band.stop, band.start, dtype=bool)

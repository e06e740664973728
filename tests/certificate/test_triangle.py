import zlib

import numpy as np
import pytest

from certlb.certificate.triangle import largest_order, pack, unpack
from certlb.problem.arrays import MAX_ORDER
from certlb.problem.errors import InputError


@pytest.mark.parametrize("bits", [0, 7, 8, 23, 24, 47, 55])
@pytest.mark.parametrize("order", [1, 2, 150])
def test_a_matrix_comes_back_as_it_was(order, bits):
    low = np.tril(np.random.default_rng(bits).integers(-(2**bits), 2**bits, (order, order)))
    low[0, 0], low[-1, -1] = 2**bits - 1, -(2**bits)
    matrix = low + np.tril(low, -1).T
    assert unpack(pack(matrix), order).tolist() == matrix.tolist()
    assert order <= largest_order(pack(matrix)) <= 4 * order


def test_long_data_may_hold_any_order():
    assert largest_order(bytes(2**25)) == MAX_ORDER


def test_the_layout_is_the_one_that_the_format_defines():
    assert unpack(zlib.compress(bytes([1, 4, 0, 0, 0, 1])), 2).tolist() == [[-1, 2], [2, 128]]


def test_narrow_integers_are_packed_in_full():
    assert unpack(pack(np.array([[2**31 - 1]], dtype=np.int32)), 1).item() == 2**31 - 1


@pytest.mark.parametrize("entry", [2**55, -(2**55) - 1, 2**63 - 1, -(2**63)])
def test_an_entry_that_does_not_fit_is_not_packed(entry):
    with pytest.raises(OverflowError):
        pack(np.array([[entry]]))


GOOD = zlib.compress(bytes(3))


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"junk",
        GOOD[:-1],
        GOOD[:-1] + b"?",
        GOOD + b"\0",
        GOOD * 2,
        *(zlib.compress(bytes(k)) for k in (0, 2, 4, 24)),
    ],
)
def test_anything_but_one_whole_matrix_is_refused(data):
    with pytest.raises(InputError, match="y2"):
        unpack(data, 2)

import threading

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

from certlb.problem import bands
from certlb.problem.bands import ENTRIES, in_bands, threaded_products
from certlb.problem.errors import InputError


@pytest.fixture(params=[1, 2])
def threads(request, monkeypatch):
    monkeypatch.setattr(bands, "cores", lambda: 2)
    with threadpool_limits(request.param):
        yield request.param


@pytest.mark.parametrize("rows", [0, 1, 3, 100])
@pytest.mark.parametrize("width", [0, 1, ENTRIES // 3, 2 * ENTRIES])
def test_each_row_comes_once_and_in_order(threads, rows, width):
    found = in_bands(lambda band: range(band.start, band.stop), rows, width)
    assert [row for band in found for row in band] == list(range(rows))


def test_a_band_has_the_rows_that_are_asked_for():
    assert in_bands(lambda band: band, 7, ENTRIES, least=4) == [slice(0, 4), slice(4, 7)]


def test_the_threads_are_those_of_the_blas_which_has_one_meanwhile(threads):
    def look(_):
        return threading.get_ident(), max(
            pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"
        )

    before = threadpool_info()
    workers, counts = map(set, zip(*in_bands(look, 20, ENTRIES), strict=True))
    assert len(workers) <= threads and (threading.get_ident() in workers) == (threads == 1)
    assert counts == {1} and threadpool_info() == before


def test_the_error_state_goes_in_and_an_error_comes_out(threads):
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        in_bands(lambda band: np.ones(1) / (band.start - 11), 20, ENTRIES)


def test_a_thread_that_cannot_start_is_a_clean_error(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(bands, "cores", lambda: 2)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    with threadpool_limits(2), pytest.raises(InputError, match="too many threads"):
        in_bands(lambda band: band, 20, ENTRIES)


@pytest.mark.parametrize("order", [10, 10_000])
def test_every_blas_gets_the_most_threads_for_large_products(threads, order):
    blas = ThreadpoolController().select(user_api="blas")
    blas = blas.select(
        filepath=[pool["filepath"] for pool in blas.info() if pool["num_threads"] == threads]
    )  # some cannot
    with blas.select(filepath=[pool["filepath"] for pool in blas.info()[1:]]).limit(limits=1):
        before = [pool["num_threads"] for pool in blas.info()]
        with threaded_products(order):
            assert [pool["num_threads"] for pool in blas.info()] == (before if order == 10 else [threads] * len(before))
        assert [pool["num_threads"] for pool in blas.info()] == before

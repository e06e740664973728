import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from certlb.formats.reading import read_file
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Variable
from certlb.solver.exchange import certify, load_arrays, relaxation_arrays, save_arrays
from certlb.solver.run.settings import Settings
from certlb.verifier.verdict import verify
from tests.auditor.samples import INSTANCES
from tests.support import brute_force, problems

# Minimise −3a − 2b + 4ab + 1. The columns are 1, a, b and the slacks of a and b.
PAIR = Model((Variable("binary"),) * 2, {0: Fraction(-3), 1: Fraction(-2)}, {(0, 1): Fraction(4)}, Fraction(1))


def pair_dual():
    """f + 2 = 3(1 − a)(1 − b) + b + ab, where the slacks stand for the brackets."""
    y2 = np.zeros((5, 5))
    y2[3, 4], y2[0, 2], y2[1, 2] = 1.5, 0.5, 0.5
    return {"y": -2.0, "Y2": y2 + y2.T}


@pytest.mark.parametrize("name", ["r.npz", "r.mat"])
def test_the_export_is_the_problem(tmp_path, name):
    save_arrays(relaxation_arrays(PAIR), tmp_path / name)
    data = load_arrays(tmp_path / name, PAIR)
    for a, b in np.ndindex(2, 2):
        x = np.array([1, a, b, 1 - a, 1 - b])
        assert x @ data["Q"] @ x == PAIR.value([Fraction(a), Fraction(b)])
        assert not (data["M"] @ x).any() and list(data["T"] @ x) == [a, b] and x @ x <= data["rho"]
    assert list(data["binary"].ravel()) == [0, 1, 1, 1, 1]
    assert np.argwhere(np.triu(data["complementary"])).tolist() == [[1, 3], [2, 4]]


@pytest.mark.parametrize("name", ["d.npz", "d.mat"])
def test_an_exact_dual_loses_nothing(tmp_path, name):
    dual = pair_dual() | {"fingerprint": relaxation_arrays(PAIR)["fingerprint"]}
    dual["Y2"] = scipy.sparse.csc_array(dual["Y2"]) if name == "d.mat" else dual["Y2"].ravel()
    save_arrays(dual, tmp_path / name)
    certified = certify(PAIR, load_arrays(tmp_path / name, PAIR))
    assert certified.outcome.bound == -2 and -2 - 1e-6 < certified.unpolished <= -2 and certified.repair < 1e-12


def test_the_slack_may_stand_for_y2():
    data, dual = relaxation_arrays(PAIR), pair_dual()
    m, w = data["M"], np.arange(10.0).reshape(2, 5)
    y1 = data["Q"] + 7 * m.T @ m + m.T @ w + w.T @ m - np.diag([-2, 0, 0, 0, 0]) - dual["Y2"]
    assert certify(PAIR, {"y": -2, "Y1": y1, "W": w, "lambda": 7}).unpolished > -2 - 1e-6


@settings(max_examples=20)
@given(problems, st.integers(0, 99))
def test_no_dual_gives_a_false_bound(problem, seed):
    q, rng = relaxation_arrays(problem)["Q"], np.random.default_rng(seed)
    size = np.abs(q.ravel()[1:]).max(initial=0)
    assume(abs(q[0, 0]) < 1e9 * size)
    outcome = certify(problem, {"y": q[0, 0] + 9 * size * rng.normal(), "Y2": size * rng.normal(size=q.shape)}).outcome
    optimum = brute_force(problem)
    assert verify(outcome.certificate, instance=problem).valid
    assert problem.sign * outcome.bound <= (math.inf if optimum is None else problem.sign * optimum)


def test_polishing_raises_a_poor_bound():
    problem = read_file(INSTANCES / "qap6.dat").problem
    certified = certify(problem, {"y": 200, "Y2": np.zeros((37, 37))}, Settings())
    assert certified.unpolished < 100 and certified.outcome.bound == 128


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"y": np.nan}, "NaN"),
        ({"y": [1, 2]}, "one number"),
        ({"y": "3"}, "real numbers"),
        ({"y": 1e300}, "as large as"),
        ({"Y2": np.zeros((4, 4))}, "5 by 5"),
        ({"Y2": np.full((5, 5), 1e308)}, "as large as"),
        ({"Y2": None}, "y and Y2"),
        ({"fingerprint": "0123"}, "another problem"),
    ],
)
def test_a_bad_dual_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        certify(PAIR, {name: array for name, array in (pair_dual() | change).items() if array is not None})


def test_a_bad_file_is_refused(tmp_path):
    np.savez(tmp_path / "objects.npz", y=np.array([{}], dtype=object))
    save_arrays(pair_dual(), tmp_path / "whole.mat")
    (tmp_path / "cut.mat").write_bytes((tmp_path / "whole.mat").read_bytes()[:150])
    (tmp_path / "hdf.mat").write_bytes(b"MATLAB 7.3 MAT-file")
    (tmp_path / "text.npz").write_text("y = 3")
    with pytest.raises(InputError, match="real numbers"):
        certify(PAIR, load_arrays(tmp_path / "objects.npz", PAIR))
    sparse = scipy.sparse.csc_array(pair_dual()["Y2"])
    sparse.indices[0] = 10**9
    scipy.io.savemat(tmp_path / "index.mat", {"y": 0, "Y2": sparse})
    np.savez_compressed(tmp_path / "bomb.npz", y=0, Y2=np.zeros((1500, 1500)))
    scipy.io.savemat(tmp_path / "bomb.mat", {"y": 0, "Y2": np.zeros((1500, 1500))}, do_compression=True)
    for name in ("index.mat", "bomb.npz", "bomb.mat", "cut.mat", "hdf.mat", "text.npz", "absent.npz"):
        with pytest.raises(InputError, match=name):
            load_arrays(tmp_path / name, PAIR)


def test_a_dual_may_pack_well_and_have_other_arrays_beside_it(tmp_path):
    large = Model((Variable("binary"),) * 750, {0: Fraction(1)})
    scipy.io.savemat(tmp_path / "d.mat", {"Y2": np.zeros((1501, 1501)), "info": {"steps": 3}}, do_compression=True)
    assert load_arrays(tmp_path / "d.mat", large)["Y2"].shape == (1501, 1501)

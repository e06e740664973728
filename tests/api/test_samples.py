"""Many samples at once have the values that they have one by one."""

import itertools
import math
from fractions import Fraction as F

import numpy as np
import pytest

import certlb
from certlb import InputError

QUBO = certlb.qubo([[1, 0, 0], [0, 10, 1000], [0, 0, 100]])


def one_by_one(problem, table):
    for row in table:
        try:
            yield certlb.evaluate(problem, row)
        except InputError:
            yield problem.sign * math.inf


def general(rng, scale):
    model = certlb.Model()
    x, y, s, b = model.continuous("x", "-1.5", 2), model.integer("y", -2), model.spin("s"), model.binary("b")
    model.add(x * y * s + rng.random() * scale * b <= rng.random() * scale)
    model.add((x - y) * b == 0)
    model.add(x + y >= -2)
    model.complementary(b, model.continuous("z", 0, 1))
    return model.maximize((rng.normal() * x + scale * y - s + 1) ** 3 + b / 3)


@pytest.mark.parametrize("scale", [1, 1e-40, 10**30 + 1])
def test_each_class_of_problem(scale):
    rng, bits = np.random.default_rng(0), np.array(list(itertools.product((0, 1), repeat=4)))
    Q, edges = rng.normal(size=(4, 4)).astype(object), [(0, 1), (1, 2), (2, 0), (2, 3)]
    Q[0, 1] = scale
    mixed = rng.choice([-2, -1, 0, 0, 1, 1], size=(300, 5))
    for problem, table in [
        (certlb.qubo(Q, constant="1/3"), bits.astype(bool)),
        (certlb.ising(Q[0], Q), 2.0 * bits - 1),
        (certlb.polynomial({(0, 1, 2, 3): scale, (1, 2, 3): 0.3, (0,): 1}), bits.astype(np.uint8)),
        (certlb.maxcut(dict(zip(edges, Q[0], strict=True))), bits),
        (certlb.stable_set(dict.fromkeys(edges, 1)), bits.tolist()),
        (certlb.clique(dict.fromkeys(edges, 1)), bits),
        (certlb.knapsack(Q, [0.1, 0.2, 0.3, scale], 0.3), bits),
        (certlb.qap(Q[:3, :3], Q, Q[:3]), np.array(list(itertools.product(range(5), repeat=3)))),
        (certlb.box_qp(Q), rng.uniform(-0.1, 1, (20, 4)).astype(np.float32)),
        (certlb.quadratic_program(Q, kinds="integer"), rng.integers(-(2**62), 2**62, (5, 4))),
        (general(rng, scale), mixed),
        (general(rng, scale), mixed / [2, 1, 1, 1, 3]),
    ]:
        values = certlb.evaluate(problem, table)
        assert list(values) == list(one_by_one(problem, table)) and any(isinstance(value, F) for value in values)


def test_bit_strings_in_the_stated_order():
    counts = {"100": 5, "0 11": 1}
    for given in counts, list(counts), np.array(list(counts)):
        assert list(certlb.evaluate(QUBO, given, bit_order="left")) == [1, 1110]
        assert list(certlb.evaluate(QUBO, given, bit_order="right")) == [100, 11]
        with pytest.raises(InputError, match="bit_order='right' as in Qiskit"):
            certlb.evaluate(QUBO, given)
    assert certlb.evaluate(QUBO, "110", bit_order="right") == certlb.evaluate(QUBO, ["0", "1", "1"]) == 1110
    assert certlb.evaluate(certlb.qubo({("01", "10"): 7}), {"01": 1, "10": 1}) == 7


def test_bits_as_spins():
    problem = certlb.ising([1, 10])
    assert list(certlb.evaluate(problem, ["+-"], bit_order="left")) == [-9]
    assert [certlb.evaluate(problem, "01", bit_order="right", zero_spin=spin) for spin in (1, -1)] == [9, -9]
    with pytest.raises(InputError, match="zero_spin"):
        certlb.evaluate(problem, ["01"], bit_order="left")


def test_a_sample_set_goes_by_its_labels_and_its_vartype():
    dimod = pytest.importorskip("dimod")
    bqm = dimod.BQM({"c": 1, "a": -2, (1, 2): 0.5}, {("a", "c"): 4, ("b", (1, 2)): -8}, 3, "SPIN")
    samples = dimod.ExactSolver().sample(bqm)
    for given in (
        samples,
        samples.change_vartype("BINARY", inplace=False),
        [dict(s) for s in samples.samples(sorted_by=None)],
    ):
        assert list(certlb.evaluate(bqm, given)) == list(samples.record.energy)
    assert list(certlb.evaluate(QUBO, dimod.SampleSet.from_samples([{2: 1}], "BINARY", 0))) == [100]


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        ([[0, 1], [1, 1]], {}, "2 entries where the problem needs 3"),
        ([[0, 1, 1], [1, 1]], {}, "must be a finite real number"),
        ([[0, 1, 1], [1, -1, 1]], {}, "sample 1 has the value -1 where a binary belongs"),
        (["0110"], {"bit_order": "left"}, "4 bits where the problem needs 3"),
        (["011"], {"bit_order": "big"}, "'left' or 'right'"),
        (np.eye(3), {"bit_order": "right"}, "is for bit strings"),
        ([0, 1, 1], {"bit_order": "right"}, "is for bit strings"),
    ],
)
def test_refusals(given, options, message):
    with pytest.raises(InputError, match=message):
        certlb.evaluate(QUBO, given, **options)


def test_a_column_is_one_solution_and_no_rows_have_no_values():
    assert certlb.evaluate(QUBO, np.ones((3, 1))) == 1111 and len(certlb.evaluate(QUBO, np.ones((0, 3)))) == 0


def test_values_without_names_need_numbered_variables_in_order():
    dimod, table = pytest.importorskip("dimod"), np.array([[0, 1, 0], [1, 0, 1]])
    bqm = dimod.BQM.from_qubo({(0, 2): 1, (1, 2): 5, (1, 1): -3})
    for given, options in (table, {}), (table[0], {}), (["010"], {"bit_order": "left"}):
        with pytest.raises(InputError, match=r"in the order \[0, 2, 1\]"):
            certlb.evaluate(bqm, given, **options)
    named = certlb.evaluate(bqm, dimod.SampleSet.from_samples_bqm(table, bqm))
    assert list(named) == list(certlb.evaluate(certlb.qubo(*bqm.to_qubo()), table)) == list(bqm.energies(table))


def test_dimod_sorts_any_labels_so_values_without_names_need_them_sorted(tmp_path):
    dimod, biases = pytest.importorskip("dimod"), {f"x{k}": k - 5 for k in range(12)}
    bqm = dimod.BQM(biases, {}, 0, "BINARY")
    samples = dimod.RandomSampler().sample(bqm, num_reads=4, seed=1)
    table, energies = samples.record.sample, list(samples.record.energy)

    def saved(model):
        (tmp_path / "m.bqm").write_bytes(model.to_file().read())
        return certlb.read(tmp_path / "m.bqm")

    for problem in (
        bqm,
        saved(bqm),
        certlb.qubo(*bqm.to_qubo()),
        certlb.polynomial({(v,): c for v, c in biases.items()}),
    ):
        for unnamed in table, table[0]:
            with pytest.raises(InputError, match="two readings"):
                certlb.evaluate(problem, unnamed)
        with pytest.warns(UserWarning, match="dimod sorts them"):
            assert certlb.evaluate(problem, [0] * 12) == 0
        assert list(certlb.evaluate(problem, samples.to_pandas_dataframe())) == energies
        assert certlb.evaluate(problem, samples.first) == min(energies)
        assert certlb.evaluate(problem, "001" + "0" * 9, bit_order="left") == -3
    in_order = dimod.BQM(dict(sorted(biases.items())), {}, 0, "BINARY")
    for problem in in_order, saved(in_order), saved(in_order.relabel_variables_as_integers(inplace=False)[0]):
        assert list(certlb.evaluate(problem, table)) == energies


def test_one_solution_without_names_is_in_the_order_of_a_results():
    problem = certlb.qubo({(f"x{k}", f"x{k}"): -1 if k == 2 else 1 for k in range(12)})
    values = list(certlb.solve(problem).solution.values())
    with pytest.warns(UserWarning, match="taken in that order") as caught:
        assert certlb.evaluate(problem, values) == certlb.solve(problem, solution=values).given_value == -1
    assert {warning.filename for warning in caught} == {__file__}


def test_a_solve_takes_the_best_of_any_samples():
    counts = {"001": 500, "010": 20, "000": 0}
    assert certlb.solve(QUBO, solution=counts, bit_order="right").given_value == 1
    assert certlb.solve(QUBO, solution=[{1: 1}, {2: "1"}]).given_value == 10
    assert certlb.solve(QUBO, solution=np.array([[0, 1, 1], [1, 1, 0], [0, 0, 1]], bool)).given_value == 11
    assert certlb.solve(certlb.qap([[0, 1], [0, 0]], [[0, 7], [3, 0]]), solution=[[0, 1], [1, 0]]).given_value == 3
    with pytest.raises(InputError, match="bit_order='right' as in Qiskit"):
        certlb.solve(QUBO, solution=counts)


def test_vertices_as_a_solution():
    edges = {(0, 1): 1, (1, 2): 10, (2, 3): 100}
    cut, grid = certlb.maxcut(edges), certlb.maxcut({((0, 0), (0, 1)): 1, ((0, 1), (1, 1)): 10})
    for given in {0, 1}, [1, 0], (3, 2), ({0, 1}, {2, 3}), [1, 1, 0, 0]:
        assert certlb.evaluate(cut, given) == 10
    assert certlb.evaluate(cut, set()) == 0 and certlb.evaluate(grid, [(1, 1)]) == 10
    assert list(certlb.evaluate(cut, [{0}, {3}])) == [1, 100]
    assert certlb.evaluate(certlb.stable_set(edges), [0, 2]) == 2
    for values in [0, 1], [0.0, 1.0], [False, True], ["0", "1"]:
        assert certlb.evaluate(certlb.maxcut({(0, 1): 1}), values) == 1
    with pytest.raises(InputError, match="count them from 0"):
        certlb.evaluate(certlb.maxcut([[0, 1], [1, 0]]), {1})


@pytest.mark.parametrize("text", [",a,energy,num_occurrences\n0,1,1,1\n", '{"version": {"sampleset_schema": "3.2.0"}}'])
def test_a_saved_sample_set_gets_its_remedy(tmp_path, text):
    (tmp_path / "s").write_text(text)
    with pytest.raises(InputError, match="a SampleSet of dimod's; pass"):
        certlb.evaluate(QUBO, tmp_path / "s")


def test_num_occurrences_alone_makes_no_sample_set(tmp_path):
    (tmp_path / "s").write_text('{"a":1,"num_occurrences":1}')
    assert certlb.evaluate(certlb.qubo({("a", "num_occurrences"): 3}), tmp_path / "s") == 3


def test_a_pandas_vector_counts_by_its_labels():
    pandas, problem = pytest.importorskip("pandas"), certlb.qubo({("b", "b"): 1, ("a", "a"): 10})
    series = pandas.Series({"a": 1, "b": 0})
    assert certlb.evaluate(problem, series) == certlb.evaluate(problem, series.to_frame()) == 10
    assert certlb.solve(problem, solution=series.to_frame().T).given_value == 10
    assert list(certlb.evaluate(problem, [series, 1 - series])) == [10, 1]
    assert certlb.evaluate(certlb.qubo({("a", "a"): 1, ("b", "b"): 10}), pandas.Series([1, 0])) == 1
    assert certlb.evaluate(QUBO, pandas.Series([1, 0, 0]).sort_values()) == 1
    with pytest.raises(InputError, match="twice"):
        certlb.evaluate(problem, pandas.Series([1, 0], ["a", "a"]))

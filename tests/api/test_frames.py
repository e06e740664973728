"""pandas' labels are honoured or refused, in every argument."""

import numpy as np
import pytest

import certlb
from certlb import InputError

pd = pytest.importorskip("pandas")

NAMES, ROWS = list("cab"), ["r", "q"]
Q, C, A = np.array([[1, 2, 3], [40, 50, 60], [700, 800, 900]]), np.array([1, 2, 4]), np.array([[1, 2, 3], [6, 5, 4]])
W = np.triu(Q, 1)


def frame(matrix, index=NAMES, columns=NAMES):
    return pd.DataFrame(matrix, index, columns).sort_index()


def series(vector, index=NAMES):
    return pd.Series(vector, index).sort_index()


def test_every_argument_goes_by_its_labels():
    rows, kinds, places = frame(A, ROWS).sort_index(axis=1).loc[ROWS], ["integer", "continuous", "integer"], list("zxy")
    general = {"A_ub": A, "b_ub": [7, 8], "A_eq": C, "b_eq": 1, "lower": 0, "upper": C, "kinds": kinds}
    labelled = {
        "A_ub": rows,
        "b_ub": series([7, 8], ROWS),
        "A_eq": series(C),
        "upper": series(C),
        "kinds": series(kinds),
    }
    for given, plain in [
        (certlb.qubo(frame(Q), series(C)), certlb.qubo(Q, C)),
        (certlb.qubo(frame(Q), series(C).to_frame()), certlb.qubo(Q, C)),
        (certlb.qubo(frame(Q), series(C).to_frame().T), certlb.qubo(Q, C)),
        (certlb.qubo(frame(Q), C), certlb.qubo(Q, C)),
        (certlb.qubo(frame(Q), {"b": 4}), certlb.qubo(Q, [0, 0, 4])),
        (certlb.qubo({("a", "b"): 3}, series(C)), certlb.qubo({("a", "b"): 3}, {"a": 2, "b": 4, "c": 1})),
        (certlb.ising(pd.Series({"0": 1, "1": 2}), {("0", "1"): 3}), certlb.ising([1, 2], {(0, 1): 3})),
        (certlb.ising(pd.Series({"1": 1, "2": 2}), {(1, 2): 3}), certlb.ising([1, 2], {(0, 1): 3})),
        (certlb.qubo(frame(Q, [3, 1, 2], list("312"))), certlb.qubo(Q)),
        (certlb.qubo(pd.DataFrame(Q).iloc[[2, 0, 1]]), certlb.qubo(Q)),
        (certlb.ising(series(C), frame(Q)), certlb.ising(C, Q)),
        (certlb.box_qp(frame(Q), None, series(-C), series(C)), certlb.box_qp(Q, None, -C, C)),
        (certlb.knapsack(frame(Q), rows, series([4, 9], ROWS)), certlb.knapsack(Q, A, [4, 9])),
        (certlb.knapsack(pd.Series(C, NAMES), series(A[1]), 9), certlb.knapsack(C, A[1], 9)),
        (certlb.qap(frame(Q), frame(W, places, places), frame(Q.T, NAMES, places)), certlb.qap(Q, W, Q.T)),
        (certlb.maxcut(frame(W)), certlb.maxcut(W)),
        (certlb.clique(frame(W), series(C)), certlb.clique(W, C)),
        (certlb.stable_set({("c", "a"): 1, ("a", "b"): 1}, series(C)), certlb.stable_set(np.eye(3, k=1), C)),
        (
            certlb.quadratic_program(frame(Q), series(C), **general | labelled, pairs=[("b", "c")]),
            certlb.quadratic_program(Q, C, **general, pairs=[(2, 0)]),
        ),
    ]:
        assert given == plain


def test_labels_that_count_are_none():
    problem = certlb.qubo(pd.DataFrame(-Q), pd.Series(C))
    assert problem == certlb.qubo(-Q, C) and certlb.solve(problem).solution == [1, 1, 1]
    assert certlb.qubo(pd.DataFrame(Q, columns=NAMES), pd.Series(C)) == certlb.qubo(Q, C)
    assert certlb.qubo(Q, pd.Series(C, [1, 2, 3])) == certlb.qubo(Q, C)


def test_a_labelled_problem_takes_and_gives_labelled_solutions():
    samples = pd.DataFrame({"a": [1, 0], "b": [0, 1], "c": [0, 0]})
    for problem, values in (certlb.qubo(frame(Q)), [50, 900]), (certlb.maxcut(frame(W)), [62, 63]):
        assert list(certlb.evaluate(problem, samples)) == values
        assert list(certlb.evaluate(problem, pd.DataFrame([[0, 1, 0], [0, 0, 1]]))) == values
        result = certlb.solve(problem, solution=samples.iloc[0])
        assert result.given_value == values[0] and list(result.solution) == NAMES


def test_a_vector_that_counts_has_two_readings_on_a_shuffled_graph():
    problem, sides = certlb.maxcut(frame(W, [0, 2, 1], [0, 2, 1])), pd.Series({0: 0, 1: 0, 2: 1})
    with pytest.raises(InputError, match="two readings; label both in one order"):
        certlb.evaluate(problem, sides)
    assert certlb.evaluate(problem, sides[[0, 2, 1]]) == 62 and certlb.evaluate(problem, sides.to_numpy()) == 63


def test_numbers_keep_their_own_types():
    row = pd.DataFrame({"b": [10**17 + 1], "a": np.float32([0.1])})
    assert certlb.qubo(frame(np.eye(2), ["a", "b"], ["a", "b"]), row) == certlb.qubo(np.eye(2), ["0.1", 10**17 + 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: certlb.qubo(frame(Q, list("abd"))),
            "the rows and the columns of Q have other labels: only one has 'c'",
        ),
        (lambda: certlb.maxcut(frame(W, [0, 1, 2], [1, 2, 3])), "only one has '0'"),
        (lambda: certlb.qubo(frame(Q), series(C, list("abd"))), "Q and c have other labels"),
        (lambda: certlb.qubo(frame(Q, list("aab"), list("aba"))), "some twice"),
        (lambda: certlb.qubo(Q, pd.Series(C, [2, 0, 1])), "two readings"),
        (lambda: certlb.qubo(frame(Q), {0: 1}), "no index of Q"),
        (lambda: certlb.stable_set(W, pd.Series(C, [2, 0, 1])), "two readings"),
        (lambda: certlb.stable_set(frame(W, [2, 0, 1], [2, 0, 1]), pd.Series(C)), "two readings"),
        (lambda: certlb.quadratic_program(frame(Q), pairs=[(0, 1)]), "two labels"),
        (lambda: certlb.evaluate(certlb.qubo(frame(Q)), series([0, 0, 1], list("xyz"))), "no variable 'x'"),
        (lambda: certlb.evaluate(certlb.qap(frame(Q), Q), series([0, 1, 2])), "keeps no labels"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()

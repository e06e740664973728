"""Time to one valid bound, in one process and on one thread: certlb, its `--plain` run, and SCS.

SCS gets the same relaxation in three formulations, and the quickest counts. It runs at a series of tolerances, each
from the solution before, and after each its multipliers are made into a bound by the same lemma. Only its own solve
time counts. Needs scs and matplotlib.
"""

import statistics
import time
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
import scs
from harness import Row, arguments, fill, print_table
from threadpoolctl import threadpool_limits

import certlb
from certlb.problem.classes import Qap
from certlb.problem.model import Problem
from certlb.problem.reduction import Reduction, reduce
from certlb.solver.relaxation.dense import DenseRelaxation, Scaling
from certlb.solver.relaxation.proof import prove

TARGETS = {  # the relaxation's value rounded up, or a round number just below it
    "qaplib/nug12.dat": 568,
    "qaplib/nug15.dat": 1141,
    "qaplib/chr12a.dat": 9552,
    "qaplib/tai20a.dat": 671_660,
    "biqmac/bqp100-1.sparse": -8036,
    "biqmac/bqp250-1.sparse": -46_245,
}
WAYS = ("on the face", "with MX = 0", "with tr(MXMᵀ) = 0")
Curve = list[tuple[float, float]]  # (seconds, bound)


def own_run(problem: Problem, target: int, cap: float | None, *, plain: bool) -> tuple[Curve, bool]:
    outcome = certlb.solve(problem, target=target, time_limit=cap, plain=plain, cuts=False, branch=False, threads=1)
    curve = [(moment.seconds, float(moment.bound)) for moment in outcome.history if moment.bound is not None]
    return [*curve, (outcome.seconds, float(outcome.raw_bound))], outcome.bound >= target


def haar(r: int) -> Any:
    """A sparse orthonormal basis of the vectors of length r that sum to 0, by repeated halving."""
    columns, parts = [], [range(r)]
    for part in parts:
        if len(part) > 1:
            left, right = part[: len(part) // 2], part[len(part) // 2 :]
            column = np.zeros(r)
            column[left], column[right] = 1 / len(left), -1 / len(right)
            columns.append(column / np.linalg.norm(column))
            parts += [left, right]
    return scipy.sparse.csr_array(np.column_stack(columns))


def face_basis(reduction: Reduction) -> Any:
    """A sparse V whose columns span the null space of M."""
    if isinstance(problem := reduction.problem, Qap):
        r = len(problem.a)
        steps = haar(r)
        centre = np.full((r * r, 1), 1 / r)
        return scipy.sparse.block_array(
            [[np.ones((1, 1)), None], [centre, scipy.sparse.kron(steps, steps, format="csr")]]
        ).tocsr()
    r = reduction.form.order // 2
    half, eye = np.full((r, 1), 0.5), scipy.sparse.eye_array(r) / 2
    return scipy.sparse.block_array([[np.ones((1, 1)), None], [half, eye], [half, -eye]]).tocsr()


def unfold(order: int) -> Any:
    """From SCS's vector for a symmetric matrix to its entries, row by row."""
    i, j = np.triu_indices(order)
    weights, place = np.where(i == j, 0.5, 0.5**0.5), np.arange(len(i))
    return scipy.sparse.csr_array((np.tile(weights, 2), (np.append(i * order + j, j * order + i), np.tile(place, 2))))


def formulation(reduction: Reduction, way: str) -> tuple[dict[str, Any], dict[str, Any], Any]:
    """SCS's data and cones, and the matrix that takes its multipliers to the entries of yH + Y2."""
    form = reduction.form
    n, basis = (
        form.order,
        face_basis(reduction) if way == "on the face" else scipy.sparse.eye_array(form.order, format="csr"),
    )
    entries = scipy.sparse.kron(basis, basis, format="csr") @ unfold(basis.shape[1])
    pick, binary = scipy.sparse.eye_array(n * n, format="csr"), np.flatnonzero(form.binary)
    upper = np.triu(np.ones((n, n), dtype=bool), 1)
    zero = [pick[[0]], pick[binary] - pick[binary * (n + 1)], pick[np.flatnonzero(upper & form.complementary)]]
    rules = scipy.sparse.vstack([*zero, pick[np.flatnonzero(upper & ~form.complementary)]], format="csr")
    equations = sum(part.shape[0] for part in zero)
    rows = [-(rules[:equations] @ entries), -(rules[equations:] @ entries), -scipy.sparse.eye_array(entries.shape[1])]
    to_dual = [rules[:equations], rules[equations:], scipy.sparse.csr_array((entries.shape[1], n * n))]
    if way != "on the face":  # rows whose multipliers the verifier finds for itself
        m = scipy.sparse.csr_array(form.m_floats())
        products = scipy.sparse.kron(m, scipy.sparse.eye_array(n)) if way == "with MX = 0" else (m.T @ m).reshape(1, -1)
        rows.insert(1, products @ entries)
        to_dual.insert(1, scipy.sparse.csr_array((rows[1].shape[0], n * n)))
    a = scipy.sparse.vstack(rows, format="csc")
    a.eliminate_zeros()
    q, exponent = form.q_floats()
    c = entries.T @ np.ldexp(q, exponent - Scaling.choose(form).exponent).ravel()
    cones = {"z": sum(part.shape[0] for part in rows[:-2]), "l": rows[-2].shape[0], "s": [basis.shape[1]]}
    return {"A": a, "b": -np.eye(1, a.shape[0]).ravel(), "c": c}, cones, scipy.sparse.vstack(to_dual).T


def scs_run(problem: Problem, target: int, cap: float, way: str) -> tuple[Curve, bool]:
    reduction = reduce(problem)
    relaxation = DenseRelaxation(reduction, Scaling(1.0, Scaling.choose(reduction.form).exponent))
    data, cones, to_dual = formulation(reduction, way)
    curve: Curve = []
    spent, start, scale = 0.0, {}, 0.1
    for tolerance in 10 ** -np.arange(2, 10, 0.5):
        began = time.perf_counter()
        options = {"eps_abs": tolerance, "eps_rel": tolerance, "time_limit_secs": cap - spent, "scale": scale}
        solver = scs.SCS(data, cones, verbose=False, max_iters=10**8, **options)
        ready = time.perf_counter()
        answer = solver.solve(warm_start=bool(start), **start)
        spent += time.perf_counter() - (ready if start else began)  # one factorisation would have been enough
        start, scale = {key: answer[key] for key in "xys"}, answer["info"]["scale"]
        half = (to_dual @ answer["y"]).reshape(1, reduction.form.order, -1) / 2
        y2 = half + half.transpose(0, 2, 1)
        y, y2[0, 0, 0] = y2[0, 0, 0], 0
        dual = relaxation.dual(y, y2, relaxation.conic.lower_bound(y, y2))
        proof = prove(reduction, relaxation.leaf(dual, 1e-10))
        curve.append((spent, float(proof.raw)))
        if proof.bound >= target or spent >= cap:
            break
    return curve, proof.bound >= target


def plot(results: dict[str, Row], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 6), layout="constrained")
    for axes, (name, row) in zip(figure.subplots(2, 3).flat, results.items(), strict=False):
        curves = {peer: np.array(run["curve"]) for peer, run in row["runs"].items()}
        top = max(curve[:, 1].max() for curve in curves.values())
        for peer, curve in curves.items():
            shortfall = np.maximum((top - np.maximum.accumulate(curve[:, 1])) / abs(top), 1e-6)
            axes.loglog(curve[:, 0], shortfall, marker="." if len(curve) < 20 else None, label=peer)
        axes.set(title=name, ylim=(5e-7, 2))
        axes.grid(alpha=0.3)
    figure.supxlabel("seconds")
    figure.supylabel("shortfall from the best bound of any run, relative")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5)
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = arguments(__doc__, "peers")
    parser.add_argument("--cap", type=float, default=40, help="a peer is stopped after this many times certlb's time")
    parser.add_argument("--plot", type=Path, help="draw the bounds against time into this file")
    options = parser.parse_args()
    files = {Path(file).stem: file for file in TARGETS}

    def measure(name: str) -> Row:
        problem, target = certlb.read(options.data / files[name]), TARGETS[files[name]]
        own_run(problem, target, 1, plain=False)  # for the imports, which are not charged to SCS either
        runs = {"certlb": own_run(problem, target, None, plain=False)}
        cap = options.cap * runs["certlb"][0][-1][0]
        runs["--plain"] = own_run(problem, target, cap, plain=True)
        runs |= {f"SCS {way}": scs_run(problem, target, cap, way) for way in WAYS}
        thinned = {peer: curve[:-1][:: 1 + len(curve) // 30] + curve[-1:] for peer, (curve, _) in runs.items()}
        kept = {peer: {"reached": runs[peer][1], "curve": np.round(thinned[peer], 3).tolist()} for peer in runs}
        return {"runs": kept}

    with threadpool_limits(1):
        results = fill(options, files, measure)
    rows, ratios = [], []
    for name, row in results.items():
        seconds = {peer: (run["curve"][-1][0], run["reached"]) for peer, run in row["runs"].items()}
        own = seconds.pop("certlb")[0]
        peers = [seconds.pop("--plain"), min(seconds.values(), key=lambda run: (not run[1], run[0]))]
        ratios.append([spent / own for spent, _ in peers])
        cells = [f"{'' if reached else 'at least '}{spent / own:.1f}×" for spent, reached in peers]
        rows.append((name, TARGETS[files[name]], f"{own:.2f}", *cells))
    means = [f"{statistics.geometric_mean(column):.1f}×" for column in zip(*ratios, strict=True)]
    print_table(("file", "bound", "certlb, seconds", "`--plain`", "SCS"), [*rows, ("geometric mean", "", "", *means)])
    if options.plot:
        plot(results, options.plot)


if __name__ == "__main__":
    main()

"""The low-rank relaxation on one core: beside pymanopt, which needs `pip install pymanopt`, and on growing tori."""

import math
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import scipy.sparse
from harness import Row, arguments, certlb, fill, print_table, solve_and_verify
from threadpoolctl import threadpool_limits

from certlb.formats.reading import read_file
from certlb.problem.box import BoxForm
from certlb.solver.sparse.lowrank import FIRST_RANK, LowRank
from certlb.solver.sparse.program import Program

SEMIDEFINITE = {
    "G1": 12083.2,
    "G11": 629.2,
    "G14": 3191.6,
    "G22": 14136.0,
    "G55": 11039.5,
    "G70": 9861.5,
    "G81": 15656.2,
}
NEAR = 2e-4  # relative to those
PYMANOPT = [f"{name}-pymanopt" for name in SEMIDEFINITE]
TORI = [f"torus-{side}" for side in (50, 100, 250, 500)]
TIMED_STEPS = 100


def beside_pymanopt(file: Path, certificate: Path) -> Row:
    """Seconds until the objective at VVᵀ is near the semidefinite value, and until a bound as near is verified."""
    problem, value = read_file(file).problem, SEMIDEFINITE[file.name]
    state = LowRank(Program(BoxForm(problem).root), np.random.default_rng(0), lambda: None)
    start = time.process_time()
    while not math.isfinite(state.estimate) or -state.program.exact(state.estimate) < (1 - NEAR) * value:
        state.round(10)
    own = time.process_time() - start
    solved = certlb(
        "solve", file, "--target", math.floor((1 + NEAR) * value), "--threads", 1, "-o", certificate, "--quiet"
    )
    peers = {
        name: pymanopt_seconds(problem, (1 - NEAR) * value, name) for name in ("ConjugateGradient", "TrustRegions")
    }
    return {"own": round(own, 3), "verified": solved["seconds"]} | peers


def pymanopt_seconds(graph, goal: float, optimizer: str) -> float:
    """At the same rank, with the gradient and the Hessian given."""
    import pymanopt

    weights, n = np.array([float(w) for w in graph.edges.values()]), graph.vertices
    upper = scipy.sparse.csr_array((weights / 2, tuple(np.transpose(list(graph.edges)))), (n, n))
    matrix, manifold = upper + upper.T, pymanopt.manifolds.Oblique(FIRST_RANK, n)
    function = pymanopt.function.numpy(manifold)

    def cost(v):
        if (value := (np.vdot(v.T, matrix @ v.T) - weights.sum()) / 2) <= -goal:
            raise StopIteration
        return value

    derivatives = {
        "euclidean_gradient": function(lambda v: (matrix @ v.T).T),
        "euclidean_hessian": function(lambda v, direction: (matrix @ direction.T).T),
    }
    point, start = np.random.default_rng(0).standard_normal((n, FIRST_RANK)).T, time.process_time()
    with suppress(StopIteration):
        getattr(pymanopt.optimizers, optimizer)(verbosity=0).run(
            pymanopt.Problem(manifold, function(cost), **derivatives),
            initial_point=point / np.linalg.norm(point, axis=0),
        )
        return math.inf
    return round(time.process_time() - start, 3)


def torus(side: int, folder: Path) -> Row:
    """Weights ±1. The time of a step, and a whole solve to within 0.2% of the value that those steps reach."""
    cells, file = 1 + np.arange(side**2).reshape(side, side), folder / f"torus-{side}"
    ends = np.tile(cells.ravel(), 2), np.append(np.roll(cells, 1, 0), np.roll(cells, 1, 1))
    edges = np.transpose([*ends, np.random.default_rng(0).choice([-1, 1], 2 * side**2)])
    np.savetxt(file, edges, "%d", header=f"{side**2} {len(edges)}", comments="")
    state = LowRank(Program(BoxForm(read_file(file, "rudy").problem).root), np.random.default_rng(0), lambda: None)
    start = time.process_time()
    state.round(TIMED_STEPS)
    step, target = (time.process_time() - start) / TIMED_STEPS, math.floor(-1.002 * state.program.exact(state.estimate))
    del state
    row = solve_and_verify(file, file.with_suffix(".json"), "--target", target, reading=["--format", "rudy"])
    return row | {"vertices": side**2, "step_ms": round(1000 * step, 2)}


def main() -> None:
    options = arguments(__doc__, "sparse").parse_args()

    def measure(name: str) -> Row:
        certificate, (instance, _, kind) = options.certificates / f"sparse-{name}.json", name.partition("-")
        if name in TORI:
            return torus(int(kind), options.certificates)
        return beside_pymanopt(options.data / "maxcut" / instance, certificate)

    with threadpool_limits(1):
        results = fill(options, [*TORI, *PYMANOPT], measure)  # a child's peak of memory starts from its parent's
    print_pymanopt({name: row for name, row in results.items() if name in PYMANOPT})
    print()
    print_tori({name: row for name, row in results.items() if name in TORI})


def print_pymanopt(results: dict[str, Row]) -> None:
    keys = "ConjugateGradient", "TrustRegions", "own", "verified"
    rows = ((name.partition("-")[0], *(f"{row[key]:.2f}" for key in keys)) for name, row in results.items())
    print_table(("file", "conjugate gradients", "trust regions", "certlb", "certlb, verified bound"), rows)


def print_tori(results: dict[str, Row]) -> None:
    keys = "vertices", "step_ms", "cpu", "peak_mb", "megabytes"
    print_table(
        ("vertices", "ms a step", "CPU seconds", "peak MB", "file MB"), ([r[k] for k in keys] for r in results.values())
    )


if __name__ == "__main__":
    main()

"""Write the certificates that are missing from proofs/accepted/: python -m proofs.make_accepted

Those that exist are left alone, since every later release must still accept them as they are.
"""

from dataclasses import replace
from fractions import Fraction as F
from itertools import combinations
from pathlib import Path
from random import Random
from typing import Any

import certlb
from certlb.certificate.codec import save
from certlb.problem.classes import MaxCut, StableSet
from certlb.problem.model import Model, Problem, Row, Variable
from certlb.solver.elimination.presolve import Presolved
from evidence.originals import (
    mergeable,
    mirrored,
    polynomial_problems,
    priced,
    random_boxes,
    with_random_lemmas,
    without_elimination,
)
from evidence.random_models import random_model
from proofs.builders import curve, enclose

FOLDER = Path(__file__).parent / "accepted"
INSTANCES = Path(__file__).parents[1] / "instances"
BINARY, POSITIVE = Variable("binary"), Variable("continuous", F(0))


def row(coefficients: list[int], relation: str, rhs: int) -> Row:
    return Row(dict(enumerate(map(F, coefficients))), relation, F(rhs))


def solved(problem: Problem | str, **options: Any) -> certlb.Certificate:
    with without_elimination():
        return certlb.solve(INSTANCES / problem if isinstance(problem, str) else problem, jobs=1, **options).certificate


def eliminated(problem: Problem) -> certlb.Certificate:
    return certlb.solve(problem, jobs=1, branch=True).certificate


def presolved(problem: Problem, order: tuple[int, ...]) -> certlb.Certificate:
    rest = solved(Presolved(problem, order).remainder, branch=True)
    return replace(rest, problem=problem, solution=None, presolve=order)


def solution_only() -> certlb.Certificate:
    found = solved("qap6.dat")
    return certlb.Certificate(found.problem, None, (), solution=found.solution)


def torus(side: int, rng: Random) -> MaxCut:
    n = side * side
    edges = [(v, w) for v in range(n) for w in (v - v % side + (v + 1) % side, (v + side) % n)]
    return MaxCut(n, {edge: F(rng.choice([-1, 1])) for edge in edges})


CUBIC, QUADRATIC_ROWS, _ = polynomial_problems(Random(1))
ROUNDED_ENDS = Model(
    (POSITIVE,) * 3,
    {0: F(1, 3)},
    {(0, 0): F(-1), (1, 2): F(-5)},
    rows=(row([104_729, 130_363, 155_921], "<=", 10**6),),
    pairs=((0, 1),),
)
KNAPSACK = Model(  # six items fit, and no more
    (BINARY,) * 9,
    {},
    {(i, j): F(-5 - (i * j) % 4) for i, j in combinations(range(9), 2)},
    rows=(row([5, 5, 6, 6, 7, 7, 8, 8, 9], "<=", 42),),
)
TRIANGLE = Model(
    (Variable("continuous", F(0), F(1)),) * 3,
    dict.fromkeys(range(3), F(-1)),
    dict.fromkeys(combinations(range(3), 2), F(1)),
)
OPPOSED_ROWS = Model((POSITIVE,) * 2, {0: F(1)}, rows=(row([1, -1], "<=", -1), row([-1, 1], "<=", -1)))
ODD_SUM = Model((BINARY,) * 5, quadratic=dict.fromkeys(combinations(range(5), 2), F(1)), rows=(row([2] * 5, "=", 5),))
# y = x² and x·y = 2, with an equation that follows from these, and one that holds since z = 0
CUBE_ROOT = Model.of(
    (POSITIVE,) * 3,
    {(0,): F(1), (2,): F(1)},
    [
        curve({(0, 0): 1, (1,): -1}, "=", 0),
        curve({(0, 1): 1}, "=", 2),
        curve({(0, 0): 2, (0, 1): 1, (1,): -2}, "=", 2),
        curve({(0, 2): 1}, "=", 0),
        curve({(1, 1): 1}, "<=", 3),
    ],
)
LADDER = Model(
    (Variable("spin"),) * 24,
    {j: F(str(Random(j).gauss())) for j in range(24)},
    {(i, j): F(str(Random(i * j + 30).gauss())) for i in range(24) for j in (i + 1, i + 3) if j < 24},
)
# Five sites in a row choose one of four labels each, and an integer is at least the first one's label.
LABELS = Model(
    (BINARY,) * 20 + (Variable("integer", F(-1), F(3)),),
    {j: F(j * j % 7) for j in range(20)} | {20: F(-1, 3)},
    {(i, j): F(i * j % 5) for i in range(16) for j in range(i // 4 * 4 + 4, i // 4 * 4 + 8)},
    rows=(*(row([0] * k + [1] * 4, "=", 1) for k in range(0, 20, 4)), row([0, 1, 2, 3] + [0] * 16 + [-1], "<=", 0)),
    pairs=tuple((j, j + 4) for j in range(16)),
    sense="max",
)
EPIGRAPH = Model.of(
    (BINARY,) * 8 + (Variable("continuous"),),
    {(8,): F(3)},
    [curve({(j, j + 1, j + 2): (-2) ** j for j in range(6)} | {(8,): -2}, "<=", 1)],
)

EXAMPLES = {
    "qap6": lambda: solved("qap6.dat"),
    "qubo30": lambda: solved("qubo30.sparse"),
    "ising25": lambda: solved("ising25.json"),
    "clique30": lambda: solved("clique30.clq"),
    "stable25": lambda: solved("stable25.mis"),
    "knapsack20": lambda: solved("knapsack20.qkp"),
    "box15": lambda: solved("box15.in"),
    "continuous-cuts": lambda: solved(TRIANGLE, cuts=True),
    "maxcut30-cuts": lambda: solved("maxcut30.mc", cuts=True),
    "multiknapsack15-tree": lambda: solved("multiknapsack15.lp", branch=True),
    "plants3-range-steps": lambda: solved("plants3.lp", branch=True),
    "rounded-ends": lambda: solved(ROUNDED_ENDS),
    "infeasible-rows": lambda: solved(OPPOSED_ROWS),
    "infeasible-parity": lambda: solved(ODD_SUM, branch=True),
    "solution-only": solution_only,
    # Version 2
    "torus441-sparse": lambda: solved(torus(21, Random(1)), time_limit=2),
    "cubic-tree": lambda: solved(CUBIC, branch=True),
    "quadratic-rows": lambda: solved(QUADRATIC_ROWS),
    "merged-qap": lambda: solved(mergeable(Random(1))[0]),
    "mirror-images": lambda: mirrored(Random(1)),
    "gilmore-lawler": lambda: priced(Random(5), spectral=False),
    "oblong-spectra": lambda: priced(Random(1), spectral=True),
    "random-facts": lambda: random_boxes(CUBIC, Random(5)),
    # Version 3
    "clique200-colours": lambda: solved(StableSet((F(1),) * 200, ((0, 1), (1, 2), (0, 2), (2, 199)), clique=True)),
    "stable200-colours": lambda: solved(StableSet((F(-1), F(0), F(1, 2), F(2)) * 50, ((2, 3), (3, 7), (2, 7)))),
    "enclosure-of-a-cube-root": lambda: enclose(
        CUBE_ROOT, ("1.259921", "1.587401", 0), {0: "1e-6", 1: "2e-6"}, [0, 1], {2: {0: 2, 1: 1}}
    ),
    "elimination-of-floats": lambda: eliminated(LADDER),
    "elimination-of-groups": lambda: eliminated(LABELS),
    "elimination-with-a-multiplier": lambda: eliminated(EPIGRAPH),
    "elimination-infeasible": lambda: eliminated(ODD_SUM),
    "elimination-as-presolve": lambda: presolved(MaxCut(16, torus(4, Random(1)).edges), (1, 6, 11, 12)),
    "lemmas-by-cases": lambda: solved(random_model(48)[0], time_limit=0.3),
    "lemmas-before-splits": lambda: solved(random_model(160)[0], time_limit=0.3),
    "lemmas-with-a-row": lambda: solved(KNAPSACK, cuts=True, branch=False),
    "infeasible-by-lemmas": lambda: solved(random_model(71)[0], time_limit=0.3),
    "forks-in-a-program": lambda: solved(random_model(18)[0], time_limit=0.3),
    "lemmas-before-fixings": lambda: with_random_lemmas(Random(9), "fixings"),
    "random-forks": lambda: with_random_lemmas(Random(268), "forks"),
}

if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, make in EXAMPLES.items():
        if not (path := FOLDER / f"{name}.json").exists():
            save(make(), path)

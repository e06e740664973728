"""Problems that nothing was tuned on, by the name of their file. A new seed gives new ones."""

import math
from collections.abc import Callable, Iterable
from itertools import combinations
from random import Random


def text(*rows: Iterable[object]) -> str:
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def points(dice: Random, n: int) -> list[tuple[float, float]]:
    return [(dice.random(), dice.random()) for _ in range(n)]


def pairs(dice: Random, n: int, density: float) -> list[tuple[int, int]]:
    return [pair for pair in combinations(range(1, n + 1), 2) if dice.random() < density]


def sparse_flows(dice: Random, n: int = 22) -> str:
    """A QAP with few flows, between places scattered in a square."""
    places, flows = points(dice, n), [[0] * n for _ in range(n)]
    for i, j in pairs(dice, n, 0.3):
        flows[i - 1][j - 1] = flows[j - 1][i - 1] = dice.randint(1, 20)
    return text([n], *flows, *([round(100 * math.dist(p, q)) for q in places] for p in places))


def spin_glass(dice: Random, n: int = 110) -> str:
    """Sherrington and Kirkpatrick's, as a max-cut."""
    edges = [(i, j, round(dice.gauss(0, 1000))) for i, j in pairs(dice, n, 1)]
    return text([n, len(edges)], *edges)


def small_world(dice: Random, n: int = 1500) -> str:
    """A max-cut on a ring with second neighbours, and a chord from every third vertex."""
    ends = [(k, (k + step) % n) for k in range(n) for step in (1, 2)]
    ends += [(k, (k + dice.randint(3, n - 3)) % n) for k in range(0, n, 3)]
    edges = sorted({(min(pair) + 1, max(pair) + 1) for pair in ends})
    return text([n, len(edges)], *((i, j, dice.randint(1, 9)) for i, j in edges))


def banded_qubo(dice: Random, n: int = 300, width: int = 25) -> str:
    entries = [(i, j, dice.randint(-99, 99)) for i in range(1, n + 1) for j in range(i, min(i + width, n) + 1)]
    return text([n, len(entries)], *entries)


def disks(dice: Random, n: int = 250) -> str:
    """The heaviest set of disks of which no two overlap."""
    centres = enumerate(points(dice, n), 1)
    edges = [("e", i, j) for (i, p), (j, q) in combinations(centres, 2) if math.dist(p, q) < 2.2 / n**0.5]
    return text(["p edge", n, len(edges)], *(("n", k + 1, dice.randint(10, 20)) for k in range(n)), *edges)


def max_sat(dice: Random, n: int = 70, count: int = 600) -> str:
    """Clauses of two and of three literals."""
    clauses = (dice.sample(range(1, n + 1), dice.randint(2, 3)) for _ in range(count))
    return text(["p cnf", n, count], *([*(dice.choice((-j, j)) for j in clause), 0] for clause in clauses))


def pip(sense: str, objective: Iterable[str], rows: Iterable[str], n: int, *, binary: bool) -> str:
    """On x1 to xn, which are binary or lie in [0, 1]."""
    domains = ["Binary" if binary else "Bounds", *(f" x{j}" if binary else f" 0 <= x{j} <= 1" for j in range(1, n + 1))]
    named = (f" c{k}: {row}" for k, row in enumerate(rows))
    return "\n".join([sense, " obj:", *(f" {term}" for term in objective), "Subject To", *named, *domains, "End", ""])


def densest_subgraph(dice: Random, n: int = 100) -> str:
    size = " ".join(f"+ x{j}" for j in range(1, n + 1)) + f" = {n // 4}"
    return pip("Maximize", (f"+ x{i} x{j}" for i, j in pairs(dice, n, 0.25)), [size], n, binary=True)


def sparse_quartic(dice: Random, n: int = 55) -> str:
    monomials = (dice.sample(range(1, n + 1), dice.randint(1, 4)) for _ in range(5 * n))
    terms = (f"{dice.choice('+-')} {dice.randint(1, 30)} " + " ".join(f"x{j}" for j in m) for m in monomials)
    return pip("Minimize", terms, [], n, binary=True)


def polytope_qp(dice: Random, n: int = 50, count: int = 8) -> str:
    """An indefinite quadratic of continuous variables, under rows that cut the box through its centre."""
    terms = [f"{dice.uniform(-9, 9):+.2f} x{i} x{j}" for i, j in pairs(dice, n, 0.5)]
    weights = ([dice.randint(-9, 9) for _ in range(n)] for _ in range(count))
    rows = (" ".join(f"{w:+} x{j}" for j, w in enumerate(row, 1)) + f" <= {sum(row) / 2}" for row in weights)
    return pip("Minimize", terms, rows, n, binary=False)


def bilinear_rows(dice: Random, n: int = 24, count: int = 12) -> str:
    """A linear objective under nonconvex quadratic rows, which hold at 0."""
    sums = (" ".join(f"{dice.randint(-5, 9):+} x{i} x{j}" for i, j in pairs(dice, n, 0.15)) for _ in range(count))
    terms = [f"+ {dice.randint(1, 20)} x{j}" for j in range(1, n + 1)]
    return pip("Maximize", terms, (f"{row} <= {dice.randint(5, 15)}" for row in sums), n, binary=False)


def even_graph(dice: Random, n: int = 84) -> str:
    """An unweighted max-cut with half of all edges."""
    edges = [(i, j, 1) for i, j in pairs(dice, n, 0.5)]
    return text([n, len(edges)], *edges)


def random_qubo(dice: Random, n: int = 250) -> str:
    """With a tenth of all entries, as in the OR-Library."""
    entries = [(i, j, dice.randint(-100, 100)) for i in range(1, n + 1) for j in range(i, n + 1) if dice.random() < 0.1]
    return text([n, len(entries)], *entries)


FAMILIES: dict[str, Callable[[Random], str]] = {
    "sparse_flows.dat": sparse_flows,
    "spin_glass.mc": spin_glass,
    "small_world.mc": small_world,
    "banded_qubo.sparse": banded_qubo,
    "disks.mis": disks,
    "max_sat.cnf": max_sat,
    "densest_subgraph.pip": densest_subgraph,
    "sparse_quartic.pip": sparse_quartic,
    "polytope_qp.pip": polytope_qp,
    "bilinear_rows.pip": bilinear_rows,
}


def generated(family: str, seed: int) -> str:
    return FAMILIES[family](Random(f"{family} {seed}"))

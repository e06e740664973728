"""The model of a problem, its solutions, a QAP's merged model, and the ranges."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from functools import cached_property
from itertools import combinations, product
from math import ceil, floor, prod
from operator import eq, ge, le
from typing import Any

from .basics import Exact, NotProven, Record, limit_numbers, limited, merged, require

Table = list[list[Exact]]
Ranges = list[list[Any]]  # of each variable, the lower and the upper end; None is no end
Listener = Callable[[list[Any], dict[int, Exact] | None, Ranges], None]

RELATIONS = {"<=": le, "=": eq, ">=": ge}
ONE = -1  # the index of the constant 1, which follows a model's variables


class Model:
    """The model of a problem of any class. What can be far larger than the file is generated on demand."""

    def __init__(self, problem: Record) -> None:
        self.problem, self.kind = problem, problem["class"]
        self.sign = 1 if problem["sense"] == "min" else -1
        r = len(problem.get("b", []))
        n = problem.get("vertices") or r * r or len(problem.get("variables") or problem.get("weights", []))
        require(1 <= n <= (5000 if self.kind == "clique" else 10**6), "the problem has no variables, or too many")
        require(len(problem.get("names", [])) in (0, n), "the problem has the wrong number of names")
        self.variables: list[Record] = problem.get("variables", [{"kind": "binary"}] * n)
        for variable in self.variables:
            bounded = "lower" in variable or "upper" in variable
            require(not bounded or variable["kind"] in ("integer", "continuous"), "a binary or a spin has bounds")
        self.rows, self.polynomial_rows = (
            [(row["terms"], row["relation"], row["rhs"]) for row in problem.get(name, [])]
            for name in ("rows", "polynomial_rows")
        )
        self.constraints = self.rows + self.polynomial_rows
        self.higher: list[Any] = problem.get("higher", [])
        self.links: list[Any] = problem.get("pairs") or problem.get("edges", [])
        linear, quadratic = problem.get("linear", []), problem.get("quadratic", [])
        lists = [linear, quadratic, self.higher, *(row[0] for row in self.constraints)]
        indices = [j for terms in lists for term in terms for j in term[:-1]]
        indices += [j for link in self.links for j in link[:2]]
        require(all(0 <= j < n for j in indices), "an index in the problem is out of range")
        self.terms = [(ONE, ONE, problem.get("constant", 0)), *quadratic]  # without `higher` and a QAP's products
        self.terms += [(j, ONE, c) for j, c in linear or enumerate(problem.get("weights", []))]
        if self.kind == "maxcut":
            self.variables[0] = {"kind": "integer", "lower": 0, "upper": 0}
            self.terms = [t for i, j, w in self.links if i != j for t in ((i, ONE, w), (j, ONE, w), (i, j, -2 * w))]
            self.links = []
        self.kinds: list[str] = [variable["kind"] for variable in self.variables]
        require(all(i != j for i, j in self.links), "a pair or an edge joins an index to itself")
        if self.kind == "qap":
            self.a, self.b, self.c = square_matrices(problem)
            self.terms = [(i * r + k, ONE, c) for i, k, c in entries(self.c)]
            self.rows = [([(i * r + k, 1) for k in range(r)], "=", 1) for i in range(r)]
            self.rows += [([(i * r + k, 1) for i in range(r)], "=", 1) for k in range(r)]

    def objective(self) -> Iterator[tuple[int, int, Exact]]:
        """Its terms of up to two factors."""
        yield from self.terms
        if self.kind == "qap":
            r = len(self.b)
            for (i, j, a), (k, m, b) in product(entries(self.a), entries(self.b)):
                yield i * r + k, j * r + m, a * b

    @cached_property
    def linked(self) -> set[tuple[int, int]]:
        return {(min(link), max(link)) for link in self.links}

    def has_pair(self, i: int, j: int) -> bool:
        return i != j and ((min(i, j), max(i, j)) in self.linked) != (self.kind == "clique")

    def pairs(self) -> Iterable[tuple[int, int]]:
        if self.kind != "clique":
            return self.links
        return (pair for pair in combinations(range(len(self.variables)), 2) if pair not in self.linked)

    def value(self, x: list[Any]) -> Any:
        """The objective value of a solution, which must be feasible."""
        if self.kind == "qap":
            placed = len(x) == len(self.problem["a"]) == len(set(x) & set(range(len(self.b))))
            require(placed, "the solution does not give each facility a location of its own", NotProven)
            linear = sum(self.c[i][k] for i, k in enumerate(x))
            return linear + sum(w * self.b[x[i]][x[j]] for i, j, w in entries(self.a))
        require(len(x) == len(self.variables), "the solution has the wrong length", NotProven)
        x = [1 - v for v in x] if self.kind == "maxcut" and x[0] == 1 else x
        require(all(map(allows, self.variables, x)), "the solution has a value that is not allowed", NotProven)
        holds = all(RELATIONS[relation](evaluate(terms, x), rhs) for terms, relation, rhs in self.constraints)
        require(holds and not any(x[i] and x[j] for i, j in self.pairs()), "the solution is not feasible", NotProven)
        return evaluate(self.objective(), [*x, 1]) + evaluate(self.higher, x)


def allows(variable: Record, v: Exact) -> bool:
    fits = {"binary": v in (0, 1), "spin": v in (-1, 1), "integer": v.denominator == 1, "continuous": True}
    return bool(fits[variable["kind"]] and variable.get("lower", v) <= v <= variable.get("upper", v))


def evaluate(terms: Iterable[Sequence[Any]], x: list[Exact]) -> Any:
    return sum(c * prod(x[j] for j in indices) for *indices, c in terms)


def entries(matrix: Table) -> list[tuple[int, int, Exact]]:
    return [(i, j, value) for i, row in enumerate(matrix) for j, value in enumerate(row) if value]


def has_size(matrix: Table, rows: int, columns: int) -> bool:
    return len(matrix) == rows and all(len(row) == columns for row in matrix)


def square_matrices(qap: Record) -> list[Table]:
    """a, b and c, filled up with zeros to r × r."""
    m, r = len(qap["a"]), len(qap["b"])
    a, b, c = qap["a"], qap["b"], qap.get("c", [[0] * r] * m)
    fit = 1 <= m <= r and has_size(a, m, m) and has_size(b, r, r) and has_size(c, m, r)
    require(fit, "a QAP's matrices must be m by m, r by r and m by r, with m from 1 to r")
    return [[row + [0] * (r - len(row)) for row in matrix] + [[0] * r] * (r - len(matrix)) for matrix in (a, b, c)]


def class_table(cells: Iterable[tuple[Any, Exact]]) -> dict[Any, Exact]:
    """The one value that each key has, without zeros."""
    table: dict[Any, Exact] = {}
    for key, value in cells:
        require(table.setdefault(key, value) == value, "the members of a class are not interchangeable", NotProven)
    return merged(table.items())


def merge(qap: Model, f: list[int], g: list[int]) -> Model:
    """The model that counts the facilities of each class f at the locations of each class g."""
    require(qap.kind == "qap", "only a QAP can be merged")
    r, facilities, locations = len(qap.b), Counter(f), Counter(g)
    for classes, sizes in ((f, facilities), (g, locations)):
        require(len(classes) == r and set(sizes) == set(range(len(sizes))), "a merge's classes do not fit the QAP")
    places = list(product(range(r), repeat=2))
    a = class_table(((f[i], f[j]), qap.a[i][j]) for i, j in places if i != j)
    b = class_table(((g[k], g[m]), qap.b[k][m]) for k, m in places if k != m)
    c = class_table(((f[i], g[k]), qap.c[i][k]) for i, k in places)
    d = class_table((f[i], qap.a[i][i]) for i in range(r))
    e = class_table((g[k], qap.b[k][k]) for k in range(r))
    require(len(a) * len(b) <= 10_000_000, "the merged model has too many terms")

    ps, qs = range(len(facilities)), range(len(locations))
    y = {cell: j for j, cell in enumerate(product(ps, qs))}
    tops = [min(facilities[p], locations[q]) for p, q in y]
    rows = [{"terms": [[y[p, q], 1] for q in qs], "relation": "=", "rhs": facilities[p]} for p in ps]
    rows += [{"terms": [[y[p, q], 1] for p in ps], "relation": "=", "rhs": locations[q]} for q in qs]
    problem = {
        "class": "model",
        "sense": qap.problem["sense"],
        "variables": [{"kind": "integer", "lower": 0, "upper": top} if top > 1 else {"kind": "binary"} for top in tops],
        "linear": [
            [y[p, q], d.get(p, 0) * e.get(q, 0) + c.get((p, q), 0) - a.get((p, p), 0) * b.get((q, q), 0)] for p, q in y
        ],
        "quadratic": [[y[p, q], y[s, t], a[p, s] * b[q, t]] for (p, s), (q, t) in product(a, b)],
        "rows": rows,
    }
    limit_numbers(problem, "the merged model")
    return Model(problem)


def is_empty(ranges: Ranges) -> bool:
    return any(None not in ends and ends[0] > ends[1] for ends in ranges)


def find_ranges(model: Model, steps: list[Any], heard: Listener | None = None) -> Ranges:
    """The ranges after the last range step. `heard` gets each step, its c_j (None if it fails) and the ranges."""
    kinds = model.kinds
    ranges: Ranges = [[None, None] for _ in kinds]

    def tighten(j: int, side: int, end: Exact | None) -> None:
        if end is not None:
            end = (ceil, floor)[side](end) if kinds[j] == "integer" else end
            ranges[j][side] = end if ranges[j][side] is None else (max, min)[side](end, ranges[j][side])

    for j, variable in enumerate(model.variables):
        tighten(j, 0, {"binary": 0, "spin": -1}.get(kinds[j], variable.get("lower")))
        tighten(j, 1, {"binary": 1, "spin": 1}.get(kinds[j], variable.get("upper")))
    named, sizes = [k for step in steps for k, _ in step], [len(merged(row[0])) for row in model.rows]
    require(all(0 <= k < len(sizes) for k in named), "a range step names a row that does not exist")
    require(sum(sizes[k] for k in named) <= 3_000_000, "the range steps name too many terms")
    for step in steps:
        signed = all({"<=": mu >= 0, "=": True, ">=": mu <= 0}[model.rows[k][1]] for k, mu in step)
        require(signed, "a range step has a multiplier of the wrong sign", NotProven)
        terms = merged((j, mu * c) for k, mu in step for j, c in model.rows[k][0])
        limit_numbers([ranges[j][c < 0] for j, c in terms.items()], "the ends that a range step uses")
        least = {j: c * ranges[j][c < 0] for j, c in terms.items() if ranges[j][c < 0] is not None}
        room = sum(mu * model.rows[k][2] for k, mu in step) - sum(least.values())
        if unmet := len(least) == len(terms) and room < 0:
            ranges[0], terms = [1, 0], {}
        for j, c in terms.items():
            if kinds[j] in ("integer", "continuous") and len(least) - (j in least) == len(terms) - 1:
                end = limited(Fraction(room + least.get(j, 0), c), "a new end in a range step")
                if kinds[j] == "continuous" and end.denominator > 1000:
                    context = Context(20, (ROUND_FLOOR, ROUND_CEILING)[c > 0], MIN_EMIN, MAX_EMAX, clamp=0, traps=[])
                    end = Fraction(context.divide(*end.as_integer_ratio()))
                tighten(j, c > 0, end)
        if heard:
            heard(step, None if unmet else terms, ranges)
    if is_empty(ranges):
        return [[1, 0]] * len(ranges)
    limit_numbers(ranges, "the ranges")
    return ranges

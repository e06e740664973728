"""The checker of proofs/proven on what the solver writes, on certificates with every rule, and on their mutants.

python -m evidence.proven [--solves 500] [--rounds 4] [--mutants 1500] [--seed 1]

It needs `make proven`. It fails if a certificate of the first two kinds is not proven, or if a false claim is.
"""

import argparse
import json
import random
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext, suppress
from fractions import Fraction as F
from itertools import combinations
from pathlib import Path
from typing import Any

import certlb
import proofs.proven.elaborator.certificate  # noqa: F401 (loaded once, not in each of its processes)
from certlb.certificate.codec import load, save
from certlb.problem.classes import MaxCut, Qap, StableSet
from certlb.problem.errors import InputError
from certlb.problem.model import Model, Problem, Row, Variable
from evidence.mutate_certificates import Trial, mutant
from evidence.originals import BINARY, SPIN, UNIT, originals, some_terms, without_elimination
from evidence.random_models import random_model
from proofs.proven.running import prove
from tests.proofs.oracle import refutes

OPTIONS = [{}, {}, {"branch": False}, {"branch": False, "cuts": False}, {"branch": False, "tolerance": 1e-12}]
KINDS = [
    "fixings",
    "source",
    "splits",
    "forks",
    "order",
    "prices",
    "colours",
    "merge",
    "presolve",
    "lemmas",
    "rows",
    "enclosure",
]


def numbers(rng: random.Random) -> Callable[[], F]:
    """Small integers, or numbers with all the digits of a float, on some scale."""
    scale = 10.0 ** rng.choice([0, 0, -6, 9])
    return rng.choice([lambda: F(rng.randint(-9, 9)), lambda: F(repr(scale * rng.gauss(0, 1)))])


def graph(rng: random.Random, n: int) -> list[tuple[int, int]]:
    density = rng.choice([3 / n, 0.2, 0.6]) if n < 300 else 4 / n
    return [pair for pair in combinations(range(n), 2) if rng.random() < density]


def quadratic(rng: random.Random, kinds: list[Variable], rows: int = 0) -> Model:
    n, number = rng.randint(3, 50 if kinds in ([BINARY], [SPIN]) else 16), numbers(rng)
    terms = {m: number() for m in [*graph(rng, n), *((j,) for j in range(n)), *((j, j) for j in range(0, n, 3))]}
    left = ({j: F(rng.randint(1, 9)) for j in rng.sample(range(n), rng.randint(2, n))} for _ in range(rows))
    constraints = [Row(a, rng.choice(["<=", "<=", ">=", "="]), sum(a.values()) // 3) for a in left]
    return Model.of(rng.choices(kinds, k=n), terms, constraints, sense=rng.choice(["min", "max"]))


def qap(rng: random.Random) -> Qap:
    """Perhaps oblong, with interchangeable facilities, on a line, or too large for its relaxation in the time."""
    r, number = rng.choice([4, 5, 6, 7, 8, 9, 40]), numbers(rng)
    labels = [rng.randrange(3) if rng.random() < 0.3 else i + 3 for i in range(r - rng.choice([0, 0, 2]))]
    flows, on_a_line = {(i, j): number() for i in labels for j in labels}, rng.random() < 0.3
    b = tuple(tuple(F(abs(k - m)) if on_a_line else number() for m in range(r)) for k in range(r))
    return Qap(tuple(tuple(flows[i, j] for j in labels) for i in labels), b, sense=rng.choice(["min", "max"]))


def cut(rng: random.Random) -> MaxCut:
    n, number = rng.choice([6, 20, 40, 90, 500]), numbers(rng)
    return MaxCut(n, {edge: number() for edge in graph(rng, n)})


def weighted_set(rng: random.Random, clique: bool) -> StableSet:
    n, number = rng.choice([6, 20, 40, 150]), numbers(rng)
    return StableSet(tuple(abs(number()) for _ in range(n)), tuple(graph(rng, n)), clique=clique)


def polynomial(rng: random.Random) -> Model:
    n, kind = rng.randint(3, 12), rng.choice([BINARY, SPIN, UNIT, Variable("integer", F(-2), F(3))])
    return Model.of([kind] * n, some_terms(rng, n, 3 * n, rng.choice([3, 4])))


def full_knapsack(rng: random.Random) -> Model:
    """Every item pays and the weights are alike, so the best solution tends to hold as many as fit: lemmas' rows."""
    n, number = rng.randint(10, 30), numbers(rng)
    profits = {m: abs(number()) for m in [*graph(rng, n), (0, 1), *((j,) for j in range(n))]}
    weights = {j: F(rng.randint(20, 25)) for j in range(n)}
    rows = [Row(weights, "<=", sum(weights.values()) // 3)]
    return Model.of([BINARY] * n, profits, rows, sense="max")


def fringed(rng: random.Random) -> Problem:
    """A wide core, and variables with few neighbours: a presolve."""
    core, number = rng.randint(52, 60), numbers(rng)
    edges = [pair for pair in combinations(range(core), 2) if rng.random() < 0.3]
    edges += [(i, j) for j in range(core, core + 20) for i in rng.sample(range(j), rng.randint(1, 2))]
    terms, kind = {edge: number() for edge in edges}, rng.choice([BINARY, SPIN, None])
    return Model.of([kind] * (core + 20), terms) if kind else MaxCut(core + 20, terms)


CLASSES: dict[str, Callable[[random.Random], Problem]] = {
    "QAP": qap,
    "max-cut": cut,
    "stable set": lambda rng: weighted_set(rng, clique=False),
    "clique": lambda rng: weighted_set(rng, clique=True),
    "QUBO or Ising": lambda rng: quadratic(rng, [rng.choice([BINARY, SPIN])]),
    "binaries with rows": lambda rng: quadratic(rng, [BINARY], rng.randint(1, 3)),
    "full knapsack": full_knapsack,
    "a core with a fringe": fringed,
    "box QP": lambda rng: quadratic(rng, [UNIT]),
    "mixed integer": lambda rng: quadratic(rng, [BINARY, UNIT, Variable("integer", F(-3), F(7))], rng.randint(0, 3)),
    "polynomial": polynomial,
    "open ranges, bad scaling": lambda rng: random_model(rng.randrange(10**9))[0],
}


class Run:
    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / "cert.json"
        self.tally: Counter[str] = Counter()

    def fail(self, what: str) -> None:
        self.tally["FAILURE"] += 1
        print("FAILURE:", what, self.path.rename(self.folder / f"failure-{self.tally['FAILURE']}.json"), flush=True)

    def must_be_proven(self, what: str) -> None:
        file, (status, line) = json.loads(self.path.read_text()), prove(self.path)
        if status:
            return self.fail(f"{what}: {line}")
        self.tally[f"proven: {what}"] += 1
        if what in CLASSES:
            parts = file, file.get("lemmas", {}), *file["leaves"]
            self.tally.update(f"solved with {k}" for k in KINDS if any(k in part for part in parts))

    def solve(self, name: str, seed: str) -> None:
        rng = random.Random(seed)
        problem, options = CLASSES[name](rng), rng.choice(OPTIONS)
        with without_elimination() if rng.random() < 0.5 else nullcontext():
            try:
                certificate = certlb.solve(problem, jobs=1, time_limit=0.6, **options).certificate
            except InputError:
                self.tally["refused by the solver"] += 1
                return
            except Exception as error:
                self.tally["the solver raised an exception"] += 1
                print(f"{name}, seed {seed!r}: {error!r}", flush=True)
                return
        save(certificate, self.path)
        self.must_be_proven(name)

    def mutate(self, original: dict[str, Any], trial: Trial, rng: random.Random) -> None:
        """The mutant is tried with its own proof, and with the original's, which the elaborator does not refuse."""
        file = mutant(original, rng)
        if rng.random() < 0.6 and file.get("leaves"):
            trial.aim(file, rng)
        self.path.write_text(json.dumps(file))
        (source := self.folder / "original.json").write_text(json.dumps(original))
        own, borrowed = prove(self.path)[0], prove(source, about=self.path)[0]
        with suppress(InputError):
            certificate = load(self.path)
            if refutes(trial.values(certificate.problem), certificate.problem.sense, certificate.bound):
                self.tally["mutants with a false claim"] += 1
                if not (own and borrowed):
                    self.fail("a false claim is proven")
            elif certlb.verify(certificate).valid:
                self.tally[f"mutants that certlb accepts, and that are {'not ' * bool(own)}proven"] += 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, default in {"solves": 500, "rounds": 4, "mutants": 1500, "seed": 1}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    arguments = parser.parse_args()
    run = Run(Path(tempfile.mkdtemp(prefix="proven-")))
    for k in range(arguments.solves):
        run.solve(list(CLASSES)[k % len(CLASSES)], f"{arguments.seed} {k}")
    rng, trial = random.Random(arguments.seed), Trial()
    files = list(originals(arguments.rounds, rng))
    for file in files:
        run.path.write_text(json.dumps(file))
        run.must_be_proven("put together from random parts")
    for _ in range(arguments.mutants):
        run.mutate(rng.choice(files), trial, rng)
    for outcome, count in sorted(run.tally.items()):
        print(f"{count:7,} {outcome}")
    if not run.tally["FAILURE"]:
        shutil.rmtree(run.folder)
    return bool(run.tally["FAILURE"])


if __name__ == "__main__":
    sys.exit(main())

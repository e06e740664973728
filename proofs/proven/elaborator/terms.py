"""The text of the terms and steps of Kernel.v, in the grammar that ocaml/hints.ml reads."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import count
from typing import Any, TypeVar

from ...checker.basics import Exact

Term = str
Grid = tuple[Exact, Exact] | None  # an origin and a step
State = TypeVar("State")
Leaf = TypeVar("Leaf")

INTEGERS = (0, 1)
ZERO = "c0 "


def listed(items: Iterable[object]) -> str:
    return f"[{' '.join(map(str, items))}]"


def constant(c: Exact) -> Term:
    return f"c{c} "


def linear(terms: Iterable[tuple[int, Exact]], c: Exact = 0) -> Term:
    """c + Σ a·x_v, from pairs of different v and their a."""
    return f"l{c}[{' '.join([f'{v} {a}' for v, a in sorted(terms) if a])}]"


def polynomial(terms: Mapping[tuple[int, ...], Exact], names: Sequence[int] | Mapping[int, int]) -> Term:
    return "p" + listed(f"{c}{listed([names[j] for j in m])}" for m, c in terms.items())


def known(key: int) -> Term:
    return f"K{key} "


def pair(u: int, v: int) -> Term:
    return f"X{u} {v} "


def total(*terms: Term) -> Term:
    return f"[{''.join(terms)}]"


def product(*terms: Term) -> Term:
    return "*" * (len(terms) - 1) + "".join(terms)


def times(c: Exact, term: Term) -> Term:
    return term if c == 1 else f"*c{c} {term}"


def square(term: Term) -> Term:
    return "S" + term


def consecutive(term: Term) -> Term:
    """h·(h − 1) ≥ 0."""
    return "C" + term


def rounded(term: Term) -> Term:
    """From h > 0 to h − 1 ≥ 0."""
    return "O" + term


def evident(term: Term) -> Term:
    return "E" + term


def reduced(term: Term) -> Term:
    return "R" + term


def replaced(term: Term) -> Term:
    """With each variable's alias in its place."""
    return "A" + term


def at_least(v: int, end: Exact) -> Term:
    return f"El{-end}[{v} 1]"


def at_most(v: int, end: Exact) -> Term:
    return f"El{end}[{v} -1]"


def inverse(c: Exact) -> Fraction:
    return Fraction(1) / c


class Writer:
    """It writes steps, and numbers facts and variables as the kernel does."""

    def __init__(self, write: Callable[[str], object], precise: bool) -> None:
        self.write = write
        self.precise = precise  # whether factors are to be found in more than double precision
        self.has_rounded = False
        self.size = 0
        self.keys = count(1)
        self.splits: list[tuple[int, int]] = []  # of each that is open, the key and the size before it

    def begin(self, variables: int, conditions: int) -> list[Term]:
        """The conditions, which the kernel knows from the start."""
        self.size, self.keys = variables, count(conditions + 1)
        return [known(1 + k) for k in range(conditions)]

    def keep(self, term: Term) -> int:
        self.write(f"={(key := next(self.keys))} {term}")
        return key

    def let(self, term: Term) -> Term:
        return known(self.keep(term))

    def alias(self, v: int, equation: Term) -> Term:
        """From x_v − p = 0."""
        self.write(f"={-1 - v} {equation}")
        return known(-1 - v)

    def narrow(self, v: int, upper: bool, end: Exact, term: Term) -> None:
        """With term ≥ 0, x_v + term is at most the upper end, or x_v − term at least the lower."""
        self.write(f"{'<' if upper else '>'}{v} {end} {term}")

    def define(self, term: Term, grid: Grid = None) -> tuple[int, Term]:
        """A new variable u, and u − term = 0."""
        key, self.size = next(self.keys), self.size + 1
        self.write(f"D{key} {term}{f'{grid[0]} {grid[1]} ' if grid else '_'}")
        return self.size - 1, known(key)

    def floor(self, term: Term) -> tuple[int, Term, Term]:
        """A new integer u, with term − u ≥ 0 and u + 1 − term > 0."""
        lower, upper, self.size = next(self.keys), next(self.keys), self.size + 1
        self.write(f"F{lower} {upper} {term}")
        return self.size - 1, known(lower), known(upper)

    def refute(self, term: Term) -> None:
        self.write("!" + term)

    def case(self, side: int, term: Term) -> Term:
        """Open side 0 of a split, where term ≥ 0, or go over to side 1, where −term > 0. That fact."""
        if side:
            key, self.size = self.splits[-1]
            self.write(".")
        else:
            self.splits.append((key := next(self.keys), self.size))
            self.write(f"|{key} {term}")
        return known(key)

    def join(self, variables: Iterable[int] = ()) -> None:
        self.size = self.splits.pop()[1]
        self.write("." + listed(variables))

    def walk(
        self, leaves: Iterable[tuple[list[Any], Leaf]], root: State, enter: Callable[..., State]
    ) -> Iterator[tuple[State, Leaf]]:
        """Go through the paths and leaves of a tree. `enter` gets a state, a choice and a side, and calls `case`."""
        states: list[State] = [root]
        sides: list[int] = []
        for path, leaf in leaves:
            if sides:
                del states[-1], sides[-1]
            for choice in path[len(sides) :]:
                states.append(enter(states[-1], *choice))
                sides.append(choice[-1])
            yield states[-1], leaf
            while sides and sides[-1]:
                del states[-1], sides[-1]
                self.join()

"""The tree, and the verdict on a whole certificate."""

from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

from .basics import Malformed, NotProven, Record, require
from .colours import check_colours
from .document import load
from .enclosure import enclosed_value
from .fingerprint import decimal, ends, fingerprint
from .fixings import check_family
from .lemmas import check_forks, narrowed, prove_lemmas
from .model import Model, find_ranges, merge
from .orders import check_order, presolved
from .prices import check_prices
from .shapes import read_certificate, read_leaf
from .splits import check_box, objective, rounded_goal
from .standard_form import StandardForm

Route = list[list[Any]]  # a path in the tree: each entry is a choice, followed by its side


class Tree:
    """What one pass over the leaves finds out. It keeps no leaf."""

    def __init__(self, leaf_at: Callable[[int], Record], count: int) -> None:
        self.kinds: set[str] = set()
        self.holders = bytearray(count)  # 1 for each leaf that holds a matrix
        self.users: dict[int, list[int]] = defaultdict(list)  # of a holder, the other leaves that reuse its matrix
        self.has_symmetry, self.all_infeasible, in_order = False, True, True
        start: Route | None = []  # the root of the next subtree in depth-first order; None after the last
        for k, leaf in enumerate(map(leaf_at, range(count))):
            self.kinds |= leaf.keys() & {"fixings", "splits", "forks", "prices", "colours", "order"}
            self.has_symmetry |= "symmetry" in leaf
            self.all_infeasible &= leaf["infeasible"]
            if isinstance(source := leaf.get("source"), int):
                require(0 <= source < k and self.holders[source], "a source is not an earlier leaf with a matrix")
                self.users[source].append(k)
            else:
                self.holders[k] = "fixings" in leaf
            path = leaf.get("fixings") or leaf.get("splits") or leaf.get("forks", [])
            in_order, start = in_order and is_first_below(start, path), next_subtree(path)
        self.is_full = in_order and start is None and len(self.kinds) == 1


def is_first_below(start: Route | None, path: Route) -> bool:
    return start is not None and path[: len(start)] == start and not any(side for *_, side in path[len(start) :])


def next_subtree(path: Route) -> Route | None:
    turn = max((k for k, (*_, side) in enumerate(path) if side == 0), default=None)
    return None if turn is None else [*path[:turn], [*path[turn][:-1], 1]]


def check_proof(file: Record, model: Model) -> None:
    @lru_cache(maxsize=1)
    def leaf_at(k: int) -> Record:
        return read_leaf(file["leaves"][k], file["format_version"])

    count, steps = len(file["leaves"]), file["range_steps"]
    tree = Tree(leaf_at, count)
    if "presolve" in file:
        model = presolved(model, file["presolve"])
    if "merge" in file:
        model = merge(model, file["merge"]["facilities"], file["merge"]["locations"])
    if model.kind == "qap":
        require(not tree.kinds & {"splits", "order"}, "a QAP that is not merged has no leaves with splits or an order")
        require("prices" not in tree.kinds or not steps, "a leaf with prices has no range steps")
    else:
        require("prices" not in tree.kinds and not tree.has_symmetry, "prices and symmetries need a QAP, not merged")
    if "colours" in tree.kinds:
        require(model.kind in ("stable_set", "clique") and not steps, "colours need a graph's weights, and no steps")
    lemmas = file.get("lemmas", {})
    require(lemmas or "forks" not in tree.kinds, "leaves with forks need lemmas")
    ranges = find_ranges(model, steps)
    if lemmas:
        require(model.kind != "qap" and "colours" not in tree.kinds, "lemmas go with no colours, and no QAP but merged")
        root = prove_lemmas(model, ranges, lemmas)
        if "forks" not in tree.kinds:
            model = narrowed(model, ranges, root)
            ranges = find_ranges(model, [])
    form = StandardForm(model, ranges) if "fixings" in tree.kinds else None
    require(tree.is_full, "the leaves are not those of a full tree in depth-first order", NotProven)
    require(tree.all_infeasible or file["bound"] != "infeasible", "a leaf is not marked infeasible", NotProven)

    claim = 0 if file["bound"] == "infeasible" else model.sign * file["bound"]
    if "cutoff" in lemmas:
        require(file["bound"] != "infeasible" and claim <= lemmas["cutoff"], "the claim is past the cutoff", NotProven)
    if form:
        for k in filter(tree.holders.__getitem__, range(count)):
            check_family(form, leaf_at(k), map(leaf_at, tree.users.get(k, [])), claim)
    elif "splits" in tree.kinds:
        f = objective(model)
        goal = rounded_goal(f, model.kinds, claim)
        for k in range(count):
            check_box(model, ranges, f, goal, leaf_at(k))
    elif "forks" in tree.kinds:
        goal = rounded_goal(objective(model), model.kinds, claim)
        for k in range(count):
            check_forks(root, goal, leaf_at(k))
    elif "order" in tree.kinds:
        check_order(model, ranges, leaf_at(0), claim)
    elif "colours" in tree.kinds:
        check_colours(model, leaf_at(0), claim)
    else:
        check_prices(model, leaf_at(0), claim)


def prove(stream: BinaryIO) -> str:
    """Check the certificate, and say what it proves."""
    file = read_certificate(load(stream if stream.seekable() else BytesIO(stream.read())))
    model, bound = Model(file["problem"]), file["bound"]
    facts = []
    if "solution" in file:
        enclosed = "enclosure" in file
        x = file["solution"]
        value = enclosed_value(model, x, file["enclosure"]) if enclosed else model.value(x)
        subject = "a solution near the given one" if enclosed else "the solution"
        better = " or better" * (enclosed or not ends(value))
        facts = [f"{subject} is feasible with value {decimal(value, up=model.sign > 0)}{better}"]
    if bound is not None:
        check_proof(file, model)
        if bound == "infeasible":
            facts = ["the problem is infeasible"]
        else:
            facts.insert(0, f"minimum >= {decimal(bound)}" if model.sign > 0 else f"maximum <= {decimal(bound, True)}")
    return "; ".join([*facts, f"fingerprint {fingerprint(file['problem'])}"])


def check(source: str | Path) -> tuple[int, str]:
    """The exit status and the verdict line for a certificate, given as its text or its path."""
    try:
        with BytesIO(source.encode()) if isinstance(source, str) else source.open("rb") as stream:
            return 0, f"VERIFIED: {prove(stream)}"
    except NotProven as error:
        return 1, f"NOT VERIFIED: {error}"
    except Malformed as error:
        return 2, f"MALFORMED: {error}"
    except (OSError, UnicodeError, RecursionError, MemoryError) as error:
        return 2, f"MALFORMED: the file cannot be checked: {str(error) or 'out of memory'!a}"

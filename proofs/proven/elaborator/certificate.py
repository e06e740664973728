"""A whole certificate, in the order in which the kernel reads: the enclosure, the argument for the claim, its proof."""

import sys
from collections.abc import Callable
from contextlib import suppress
from decimal import MAX_EMAX, MIN_EMIN, Context, localcontext
from functools import lru_cache
from itertools import combinations
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...checker.basics import Malformed, NotProven, Record, require
from ...checker.document import load
from ...checker.lemmas import narrowed, prove_lemmas
from ...checker.model import Model, find_ranges, merge
from ...checker.shapes import read_certificate, read_leaf
from ...checker.splits import objective
from . import terms as t
from .assignments import bound_counts, classes, prices
from .boxes import write_boxes
from .cholesky import DIGITS
from .enclosures import write_enclosure
from .fixings import write_fixings
from .lemmas import Ledger, WrittenNode, write_forks
from .orders import write_order, write_presolve
from .setting import Setting
from .terms import Writer


def write_colours(setting: Setting, leaf: Record) -> None:
    """As its pairs are 0, a colour has 1 − Σ x = (1 − Σ x)² ≥ 0."""
    f, terms = [setting.model.sign * w for w in setting.model.problem["weights"]], []
    for colour in leaf["colours"]:
        pairs = t.total(*(setting.pair(i, j) for i, j in combinations(colour, 2)))
        room = t.total(t.square(t.linear(((v, -1) for v in colour), 1)), t.times(-2, pairs))
        terms.append(t.times(-min([0, *(f[v] for v in colour)]), t.reduced(room)))
    setting.out.refute(t.total(setting.polynomial_goal(objective(setting.model))[1], *terms))


def write_tree(setting: Setting, file: Record, leaf_at: Callable[[int], Record]) -> None:
    count, first = len(file["leaves"]), leaf_at(0)
    leaves, ranges = map(leaf_at, range(count)), setting.ranges(file["range_steps"])
    if ranges is None:
        return
    if "lemmas" in file:
        root = WrittenNode(Ledger(setting, file["lemmas"]))
        prove_lemmas(setting.model, ranges, file["lemmas"], root)
        if "forks" in first:
            return write_forks(root, leaves)
        last, setting.model = len(setting.model.rows), narrowed(setting.model, ranges, root)
        setting.rows[last:last] = map(root.row, root.quantities.rows)
        ranges = find_ranges(setting.model, [])
    if "fixings" in first:
        write_fixings(setting, ranges, leaf_at, count)
    elif "splits" in first:
        write_boxes(setting, ranges, leaves)
    elif "order" in first:
        write_order(setting, ranges, first)
    else:
        write_colours(setting, first)


def write_argument(out: Writer, file: Record, model: Model) -> None:
    @lru_cache(maxsize=1)
    def leaf_at(k: int) -> Record:
        return read_leaf(file["leaves"][k], file["format_version"])

    require(file["leaves"], "the certificate has no leaves", NotProven)
    if "prices" in leaf_at(0):
        out.write("v" + prices(model, leaf_at(0)))
        return
    is_qap, maps = model.kind == "qap", file.get("merge")
    counted = merge(model, maps["facilities"], maps["locations"]) if maps else model
    out.write("k" + classes(model, maps) if is_qap else "d")
    rows = out.begin(len(counted.kinds), len(counted.rows) + len(counted.polynomial_rows))
    claim = None if file["bound"] == "infeasible" else model.sign * file["bound"]
    gap = t.times(-model.sign, t.known(0)) if claim is None else t.known(0)
    setting = Setting(out, counted, list(range(len(counted.kinds))), claim, gap, rows)
    if is_qap:
        bound_counts(setting, maps)
    write_tree(write_presolve(setting, file["presolve"]) if "presolve" in file else setting, file, leaf_at)
    out.write(".")


def elaborate(stream: BinaryIO, out: Writer) -> None:
    file = read_certificate(load(stream))
    model = Model(file["problem"])
    with localcontext(Context(DIGITS, Emin=MIN_EMIN, Emax=MAX_EMAX)), np.errstate(all="raise", under="ignore"):
        if "enclosure" in file:
            write_enclosure(out, model, file["solution"], file["enclosure"])
        if file["bound"] is not None:
            write_argument(out, file, model)


def write_proof(certificate: Path, precise: bool) -> tuple[bool, str, bool]:
    """To the standard output. Whether the file is malformed, why the proof broke off, and whether it has rounded."""
    sys.set_int_max_str_digits(0)
    is_malformed, reason = False, ""
    with suppress(BrokenPipeError), open(1, "w", closefd=False) as pipe:
        out = Writer(pipe.write, precise)
        try:
            with certificate.open("rb") as file, suppress(BrokenPipeError):
                elaborate(file, out)
        except (Malformed, OSError, UnicodeError, RecursionError, MemoryError) as error:
            is_malformed, reason = True, str(error) or "out of memory"
        except NotProven as error:
            reason = str(error)
        except Exception as error:  # it checks little, as the kernel will
            reason = f"no proof could be made of it ({type(error).__name__}: {error})"
    return is_malformed, reason, out.has_rounded

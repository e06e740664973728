"""The labels of pandas' vectors and frames. Those that only count, from 0, are none. pandas is never imported."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from certlb.api.numbers import Array, as_array, shown
from certlb.problem.errors import InputError

Labels = list[Hashable]

_DROP = "or pass .to_numpy() of each if only the order counts"


def aligned(letters: str, **given: Array) -> tuple[Labels, list[Array]]:
    """The labels of the axis i, if it has distinct ones, and the arguments with each axis in one order.

    `letters` names the axes of each argument, as in "ii i" for a square matrix and a vector. The order is that of the
    first labels, and of columns before rows. A vector in the place of a matrix is its row.
    """
    axes: dict[str, list[tuple[str, int, Labels]]] = {letter: [] for letter in letters}
    for (what, values), own in zip(given.items(), letters.split(), strict=True):
        if isinstance(values, list | tuple | range) or getattr(values, "shape", None):
            for letter, (k, labels) in zip(own[::-1], _axes(values, own), strict=False):
                axes[letter].append((what, k, labels))
    orders = {}
    for letter, users in axes.items():
        first, order = next(((what, labels) for what, _, labels in users if labels), ("", []))
        orders[letter] = order
        for what, k, labels in users:
            if not labels:
                check_unshuffled(order, first, what)
            elif labels != order:
                given[what] = given[what].take(_places(labels, order, what, first), axis=k)
    order = orders["i"]
    return [] if are_counting(order) or len(set(order)) < len(order) else order, list(given.values())


def as_dict(values: Array, what: str) -> Any:
    """A pandas vector with labels as a dict. Anything else as it is."""
    if len(axes := _axes(values, "i")) > 1 or not (labels := axes[0][1]):
        return values
    if len(set(map(str, labels))) < len(labels):
        raise InputError(f"{what} has the same label twice")
    return dict(zip(labels, as_array(values, what).flat, strict=True))


def check_unshuffled(labels: Sequence[Hashable], owner: str, other: str) -> None:
    """Beside the labels 2, 0, 1, the first of some values without labels may belong to 2 or to 0."""
    if not are_counting(labels) and set(map(str, labels)) == set(map(str, range(len(labels)))):
        raise InputError(
            f"{owner} is numbered in the order {shown(labels[:12])}, and {other} has no labels or only counts, "
            f"so it has two readings; label both in one order, {_DROP}"
        )


def is_pandas(values: object) -> bool:
    return hasattr(values, "iloc")


def are_counting(labels: Iterable[Hashable]) -> bool:
    return all(str(label) == str(k) for k, label in enumerate(labels))


def _axes(values: Array, letters: str) -> list[tuple[int, Labels]]:
    """The number and the labels of each, from the last. A frame of one row or one column may stand for a vector."""
    if not is_pandas(values):
        return [(0, [])] * len(letters)
    own = [list(axis) for axis in values.axes]
    # In a square pivot table with the rows 0, 1 and the columns 1, 2, the rows do not merely count.
    are_shared = letters == letters[0] * 2 and not set(map(str, own[0])).isdisjoint(map(str, own[-1]))
    are_labels = are_shared and not all(map(are_counting, own))
    axes = [(k, labels if are_labels or not are_counting(labels) else []) for k, labels in enumerate(own)]
    return [axes[len(values) == 1]] if len(letters) < len(axes) and 1 in values.shape else axes[::-1]


def _places(labels: Labels, order: Labels, what: str, first: str) -> list[int]:
    """Labels are compared as text, since `read_csv` makes strings of the columns' and numbers of the rows'."""
    places = {str(label): k for k, label in enumerate(labels)}
    whose = f"the rows and the columns of {what}" if what == first else f"{first} and {what}"
    if stray := sorted(places.keys() ^ set(map(str, order))):
        raise InputError(f"{whose} have other labels: only one has {shown(stray[0])}; reindex them alike, {_DROP}")
    if not len(places) == len(labels) == len(order):
        raise InputError(f"{whose} have the same labels, some twice, in other orders; rename them, {_DROP}")
    return [places[str(label)] for label in order]

"""Long runs of plainly written numbers, read in bulk. Whatever is not plain is left to the readers of single words."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certlb.problem.integers import Ratios, joined, times, whole

INDEX = "[0-9]{1,9}+"  # it fits int32
DECIMAL = r"[+-]?+[0-9]{1,18}+(?:\.[0-9]{0,40}+)?(?:[eE][+-]?+[0-9]{1,2}+)?"  # without a point or an e, it fits int64
LINE = rf"[ \t]*+{INDEX}[ \t]++{INDEX}[ \t]++{DECIMAL}[ \t]*+(?:\n|\Z)"
FEWEST = 32  # entries that are worth reading in bulk

_PIECE = re.compile(r"(?s:.{1,262144}).*")  # whole lines


def run_end(item: str, text: str, start: int) -> int:
    """Where the repetitions of a pattern end. They are matched some at a time, since each takes room."""
    pattern = re.compile(f"(?:{item}){{1,256}}")
    while found := pattern.match(text, start):
        start = found.end()
    return start


def decimals(words: Iterable[str]) -> Ratios:
    """The exact values of decimals that are well formed, with a small e."""
    mantissas, exponents = [], [0]
    for word in words:
        digits, _, power = word.partition("e")
        before, _, after = digits.partition(".")
        mantissas.append(int(before + after))
        exponents.append(int(power) - len(after) if power else -len(after))
    powers, places = np.unique(exponents, return_inverse=True)
    least = int(powers[0])
    factors = whole([10 ** (power - least) for power in powers.tolist()])
    numerators = whole(mantissas)
    del mantissas, exponents
    return Ratios(times(numerators, factors[places[1:]]), 10**-least)


def entries(text: str, width: int) -> tuple[NDArray[Any], Ratios]:
    """The indices, column by column, and the numbers, of lines that each hold INDEX so many times and a DECIMAL."""
    indices, numbers = [], []
    for piece in filter(None, (found[0].strip().lower() for found in _PIECE.finditer(text))):
        if "." in piece or "e" in piece:
            words = piece.split()
            numbers.append(decimals(words[width :: width + 1]))
            del words[width :: width + 1]
            indices.append(np.fromstring(" ".join(words), np.int32, sep=" ").reshape(-1, width))
        else:
            table = np.fromstring(piece, np.int64, sep=" ").reshape(-1, width + 1)
            numbers.append(Ratios(table[:, width].copy()))
            indices.append(table[:, :width].astype(np.int32))
    return np.concatenate([part.T for part in indices], axis=1), joined(numbers)


def lines_with(marks: str, text: str) -> Iterator[tuple[int, int]]:
    """The start and the end of each line that holds one of these characters. It spares a pattern a long list."""
    for found in re.finditer(f"[{marks}].*", text):
        yield text.rfind("\n", 0, found.start()) + 1, found.end()

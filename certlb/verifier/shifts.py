"""A shift just below λ_min of a dense matrix, with its Cholesky factor. Not trusted: `eigenvalue` checks each hint."""

import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from certlb.problem.arrays import Floats
from certlb.problem.errors import ProofError
from certlb.verifier.rounding import EPS

LEAST_ITERATED = 2000  # order; tridiagonalising is quicker below it, but waits for memory and gains little from cores
FIRST_DISTANCE = 2.0**-20  # times the norm, below 0: further than single precision leaves a solver's λ_min
ROUNDS = 20  # the most shifts that are tried
VECTORS, STEPS = 8, 60  # in a block, and the most blocks for one factor
PANEL = 256  # columns that are eliminated at once


class Guess(NamedTuple):
    shift: float
    factor: Floats  # L, with LLᵀ ≈ S − shift·I
    vector: Floats  # near an eigenvector for λ_min


def guess_shift(s: Floats, norm: float) -> Guess:
    if guess := (_direct if len(s) < LEAST_ITERATED else _iterated)(s, norm):
        return guess
    raise ProofError("the precision did not suffice: no factorisation was found")


def _direct(s: Floats, norm: float) -> Guess | None:
    try:
        values, vectors = scipy.linalg.eigh(s, subset_by_index=(0, 0), check_finite=False)
        least = float(values[0])
    except (np.linalg.LinAlgError, IndexError):  # the driver for a part of the spectrum can fail on tight clusters
        values, vectors = scipy.linalg.eigh(s, driver="ev", check_finite=False)
        least = float(values[0])
    for k in range(ROUNDS):
        shift, shifted = least - 4 * 8**k * float(EPS) * norm, s.copy()
        np.fill_diagonal(shifted, np.diagonal(s) - shift)
        factor, failed = scipy.linalg.lapack.dpotrf(shifted.T, lower=True, overwrite_a=True)
        if not failed:
            return Guess(shift, factor, vectors[:, 0])
    return None


def _iterated(s: Floats, norm: float) -> Guess | None:
    """Each factor locates λ_min for the next. Two or three are usually enough; failing that, the best shift serves."""
    close = len(s) * float(EPS) * norm  # a fraction of what rounding adds to the enclosure anyway
    block: Floats = np.random.default_rng(0).standard_normal((VECTORS, len(s)))
    cholesky, estimate, distance = Cholesky(s), 0.0, FIRST_DISTANCE * norm
    best, failed = -math.inf, math.inf  # shifts, between which λ_min lies
    for _ in range(ROUNDS):
        if not cholesky.factorise(shift := estimate - distance):
            failed, distance = shift, 32 * distance
            continue
        if distance > 2 * close:
            distance, error, block = _lanczos(cholesky, block, close, failed - shift)
        if distance <= 2 * close:
            return Guess(shift, cholesky.factor, block[0])
        best, estimate, distance = max(best, shift), shift + distance, max(close, min(2 * error, distance / 4))
    return Guess(best, cholesky.factor, block[0]) if best > -math.inf and cholesky.factorise(best) else None


class Cholesky:
    """Factors of S − shift·I, one after another in the same memory, and nearly all by general products.

    OpenBLAS's own can crash on several threads at these orders, and its substitution is slow for a few vectors.
    """

    def __init__(self, s: Floats) -> None:
        self._s, self.factor = s, np.zeros(s.shape)
        self._panels: list[tuple[slice, Floats]] = []  # each with the inverse of its block on the diagonal

    def factorise(self, shift: float) -> bool:
        """False if S − shift·I does not seem to be positive definite."""
        s, factor, self._panels = self._s, self.factor, []
        for start in range(0, len(s), PANEL):
            p = slice(start, start + PANEL)
            panel = factor[start:, :start] @ factor[p, :start].T
            top, rest = np.split(np.subtract(s[start:, p], panel, out=panel), [PANEL])
            try:
                factor[p, p] = top = np.linalg.cholesky(top - shift * np.eye(len(top)))
                inverse = np.linalg.inv(top)
            except np.linalg.LinAlgError:
                return False
            rough = rest @ inverse.T
            rest -= rough @ top.T  # one correction makes the inverse as accurate as a substitution
            np.add(rough, rest @ inverse.T, out=factor[p.stop :, p])
            self._panels.append((p, inverse))
        return True

    def solve(self, rows: Floats) -> Floats:
        """The rows times about (S − shift·I)⁻¹."""
        x = rows.copy()
        for p, inverse in self._panels:
            x[:, p] = (x[:, p] - x[:, : p.start] @ self.factor[p, : p.start].T) @ inverse.T
        for p, inverse in reversed(self._panels):
            x[:, p] = x[:, p] @ inverse
            x[:, : p.start] -= x[:, p] @ self.factor[p, : p.start]
        return x


def _lanczos(cholesky: Cholesky, block: Floats, close: float, most: float) -> tuple[float, float, Floats]:
    """The least eigenvalue of S − shift·I from above, its likely error, and the lowest vectors, from the inverse.

    It is known to be below `most`. Without that, a multiple eigenvalue would hide a single one just below it.
    """
    n = block.shape[1]
    size, heights = VECTORS * min(STEPS, 6 + n // 150), []  # the steps cost about as much as a factorisation
    basis, images, projected = np.empty((size, n)), np.empty((size, n)), np.zeros((size, size))
    for end in range(VECTORS, size + 1, VECTORS):
        new, old = slice(end - VECTORS, end), basis[: end - VECTORS]
        for _ in range(2):
            block = np.linalg.qr((block - block @ old.T @ old).T)[0].T
        basis[new] = block
        images[new] = block = cholesky.solve(block)
        projected[new, :end] = block @ basis[:end].T
        values, vectors = np.linalg.eigh(projected[:end, :end])
        top, weights = values[-1], vectors[:, : -VECTORS - 1 : -1].T
        residual = np.linalg.norm(weights[0] @ images[:end] / top - weights[0] @ basis[:end])
        gap = 1 - values[-VECTORS] / top
        heights.append(float(1 / top))
        error = float(residual**2 / max(residual, gap, float(EPS)) / top)
        if len(heights) > 16:  # in a cluster the value settles long before the vector
            error = min(error, heights[len(heights) // 3 - 1] - heights[-1])
        if heights[-1] > most:
            error = most
        elif error <= close:
            break
    lowest = weights @ images[:end] / top  # an image holds less of the large eigenvalues
    return min(heights[-1], most), error, lowest

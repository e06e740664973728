"""The solver's state on disk: a zip of plain arrays, as `numpy.savez` writes it. It is never a pickle, nor trusted.

header                  the bytes of a JSON object: `format_version`, the problem's `fingerprint`, the `exponent` of the
                        power of 2 by which the objective is divided, the penalty `beta`, and the `steps` so far
scale                   the diagonal D by which the columns are scaled
v                       the lower triangle, by rows, of X − D⁻²·Y1·D⁻²/β, in single or double precision
cut_columns, cut_signs  a row of seven entries for each cut (Σ sign·s_column)² ≥ 1, where s_0 = 1 and s_i = 2u_i − 1;
                        unused entries have the sign 0
cut_multipliers         their multipliers, divided by β
"""

import json
import math
import os
import zipfile
import zlib
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from certlb.certificate.files import atomic_write
from certlb.problem.errors import InputError, printable
from certlb.solver.ascent.warm import Warm
from certlb.solver.relaxation.cuts import WIDTH, Cuts
from certlb.solver.relaxation.dense import Scaling

FORMAT_VERSION = 1
SUFFIX = ".checkpoint"


class Reach(NamedTuple):
    """How far the work on which relaxation has come."""

    fingerprint: str
    order: int
    steps: int

    def covers(self, other: "Reach") -> bool:
        return (self.fingerprint, self.order) == (other.fingerprint, other.order) and self.steps >= other.steps

    @classmethod
    def of(cls, path: Path) -> "Reach | None":
        """That of a file, without reading its iterate. None if it is no checkpoint."""
        with suppress(Exception), zipfile.ZipFile(path) as archive:  # a damaged archive fails in many ways
            header = json.loads(_array(archive, "header").tobytes())
            return cls(header["fingerprint"], _array(archive, "scale").size, int(header["steps"]))
        return None


@dataclass(frozen=True)
class Checkpoint:
    """The root's iterate. Everything that has been proven, a tree included, is in the certificate beside it."""

    fingerprint: str
    scaling: Scaling
    warm: Warm

    @property
    def reach(self) -> Reach:
        return Reach(self.fingerprint, len(self.warm.scale), self.warm.steps)


def beside(certificate: Path) -> Path:
    return certificate.with_name(certificate.name + SUFFIX)


def save(checkpoint: Checkpoint, certificate: Path) -> None:
    """Write it beside the certificate."""
    warm = checkpoint.warm
    header = {
        "format_version": FORMAT_VERSION,
        "fingerprint": checkpoint.fingerprint,
        "exponent": checkpoint.scaling.exponent,
        "beta": warm.beta,
        "steps": warm.steps,
    }
    with atomic_write(beside(certificate), like=certificate) as file:
        np.savez(
            file,
            header=np.frombuffer(json.dumps(header).encode(), dtype=np.uint8),
            v=warm.v[np.tri(len(warm.v), dtype=bool)],
            scale=warm.scale,
            cut_columns=warm.cuts.columns,
            cut_signs=warm.cuts.signs,
            cut_multipliers=warm.multipliers,
        )


def load(path: Path, fingerprint: str) -> Checkpoint:
    """The checkpoint of the problem with this fingerprint; otherwise InputError, naming file and cause."""
    try:
        with path.open("rb") as file, zipfile.ZipFile(file) as archive:
            return _read(archive, fingerprint)
    except InputError as error:
        cause = str(error)
    except MemoryError:
        cause = "it does not fit into the memory that is left"
    except (OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        cause = "it is damaged or cannot be read; delete it to carry on from the certificate alone"
    raise InputError(f"cannot resume from the checkpoint {printable(os.fspath(path), 400)}: {cause}")


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(name + ".npy") as member:
        return np.asarray(np.lib.format.read_array(member, allow_pickle=False))


def _read(archive: zipfile.ZipFile, fingerprint: str) -> Checkpoint:
    array = partial(_array, archive)
    if archive.testzip() is not None:
        raise ValueError
    header = json.loads(array("header").tobytes())
    if header["format_version"] != FORMAT_VERSION:
        raise InputError(f"its format_version {printable(str(header['format_version']))} is not known to this release")
    if header["fingerprint"] != fingerprint:
        raise InputError("it belongs to another problem")
    triangle, columns, signs, multipliers = map(array, ("v", "cut_columns", "cut_signs", "cut_multipliers"))
    scale, beta, exponent = array("scale"), float(header["beta"]), int(header["exponent"])
    order = scale.size
    if not (
        triangle.shape == (order * (order + 1) // 2,)
        and triangle.dtype in (np.float32, np.float64)
        and columns.shape == signs.shape == (*multipliers.shape, WIDTH)
        and columns.dtype == signs.dtype == np.int64
        and np.all((columns >= 0) & (columns < order) & (abs(signs) < 100))
        and np.all(abs(triangle) < 1e15)
        and np.all((multipliers >= 0) & (multipliers < 1e15))
        and scale.shape == (order,)
        and np.all((scale > 1e-6) & (scale < 1e6))
        and 0 < beta < math.inf
        and abs(exponent) < 15_000
    ):
        raise ValueError
    v = np.empty((order, order), dtype=triangle.dtype)
    v[np.tri(order, dtype=bool)] = v.T[np.tri(order, dtype=bool)] = triangle
    return Checkpoint(
        fingerprint,
        Scaling(float(scale[0]), exponent),
        Warm(v, scale, beta, Cuts(columns, signs), multipliers, int(header["steps"])),
    )

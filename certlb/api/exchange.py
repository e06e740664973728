"""`certlb.export` and `certlb.certify`: working with another solver. docs/other-solvers.md has the arrays."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from certlb.api.numbers import shown
from certlb.api.progress import Display
from certlb.api.result import Result
from certlb.api.solving import given_numbers, given_path, given_problem, result_of
from certlb.certificate.files import FOREIGN, Output, check_writable, claimed
from certlb.formats.files.text import FilePath
from certlb.problem.errors import InputError
from certlb.problem.model import Problem
from certlb.runtime.signals import handing_on
from certlb.solver import exchange
from certlb.solver.run.settings import Settings

MAT_HEADING = 128  # bytes, which hold the time of writing


def export(
    problem: Problem | str | os.PathLike[str], output: str | os.PathLike[str] | None = None, *, overwrite: bool = False
) -> dict[str, Any]:
    """The arrays of the doubly nonnegative relaxation, by name. They also go to `output`, a .npz or .mat file.

    A different file at `output` is kept under another name, with a RuntimeWarning, unless `overwrite`.

    >>> certlb.export(certlb.qubo([[-3, 4], [0, -2]]))["Q"].shape
    (5, 5)
    """
    if output is not None:
        check_writable(given_path(output), problem)
    arrays = exchange.relaxation_arrays(given_problem(problem))
    if output is not None:
        for line in write_arrays(arrays, output, overwrite=overwrite).messages():
            warnings.warn(line, RuntimeWarning, stacklevel=2)
    return arrays


def write_arrays(arrays: Mapping[str, Any], path: FilePath, *, overwrite: bool) -> Output:
    """Only a file with the same arrays is no loss."""
    start = MAT_HEADING if Path(path).suffix.lower() == ".mat" else 0

    def loss(old: Path) -> str | None:
        new = output.path
        same = old.stat().st_size == new.stat().st_size and old.read_bytes()[start:] == new.read_bytes()[start:]
        return None if same else FOREIGN

    exchange.check_extension(Path(path))
    with claimed(path, overwrite=overwrite) as output:
        with output.replacing():
            exchange.save_arrays(arrays, output.path)
        output.settle(loss)
    return output


@handing_on()
def certify(
    problem: Problem | str | os.PathLike[str],
    dual: Mapping[str, Any] | str | os.PathLike[str],
    *,
    polish: bool = False,
    time_limit: float | None = None,
    threads: int | None = None,
    verbose: bool = False,
) -> Result:
    """A verified bound from another solver's approximate dual, for the relaxation that `export` gives.

    `dual` has the number y and the matrix Y2, in a dict or in a .npz or .mat file. The poorer it is, the weaker the
    bound. With `polish` a solve goes on from it, for at most `time_limit` seconds, and the bound can only improve.

    >>> import numpy
    >>> problem = certlb.qubo([[-3, 4], [0, -2]])
    >>> print(certlb.certify(problem, {"y": -9, "Y2": numpy.zeros((5, 5))}, polish=True).bound)
    -3
    """
    if time_limit is not None and not polish:
        raise InputError("a time limit is for polishing, which needs polish=True")
    if not isinstance(dual, Mapping | str | os.PathLike):
        raise InputError(f"the dual must be a dict of arrays or the path of a file, not {shown(dual)}")
    limit = given_numbers(float, time_limit=time_limit if polish else 0)
    settings, problem = Settings(**limit, **given_numbers(int, threads=threads)), given_problem(problem)
    arrays = dual if isinstance(dual, Mapping) else exchange.load_arrays(Path(dual), problem)
    with Display(problem.sense, quiet=not verbose) as display:
        return result_of(exchange.certify(problem, arrays, settings, display).outcome)

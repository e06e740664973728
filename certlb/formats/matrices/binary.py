"""A matrix, dense or sparse, that is the one array in a .npy, .npz or .mat file."""

import numpy as np

from certlb.formats.files.arrays import Array, Sparse, mat_arrays, npy_array, npz_arrays
from certlb.formats.files.floats import exact_ratios, real_numbers
from certlb.formats.files.scanner import quoted
from certlb.formats.files.source import Source
from certlb.formats.matrices.meaning import matrix_problem
from certlb.problem.coefficients import Coefficients
from certlb.problem.errors import InputError
from certlb.problem.model import Problem, check_count


def read_npy(source: Source) -> Problem:
    return _problem(source, npy_array(source.data))


def read_npz(source: Source) -> Problem:
    return _only(source, npz_arrays(source.data))


def read_mat(source: Source) -> Problem:
    return _only(source, mat_arrays(source.data))


def _only(source: Source, arrays: dict[str, Array]) -> Problem:
    """Another array could be a linear part, a constant or a constraint, so none is passed over."""
    if len(arrays) != 1:
        raise InputError(f"the file must hold the matrix alone, but holds {len(arrays)} arrays: {quoted(*arrays)}")
    source.note(f"the array {quoted(*arrays)} is taken for the matrix")
    return _problem(source, *arrays.values())


def _problem(source: Source, array: Array) -> Problem:
    """Entries in one place add up."""
    real_numbers(array.values if isinstance(array, Sparse) else array)
    if len(array.shape) != 2 or array.shape[0] != array.shape[1]:
        raise InputError(f"a matrix must be square, but the array has shape {tuple(array.shape[:4])}")
    check_count(array.shape[0], "variables")
    if not isinstance(array, Sparse):
        rows, columns = np.nonzero(array)
        array = Sparse(array.shape, rows, columns, array[rows, columns])
    entries = Coefficients(array.rows, array.columns, *exact_ratios(source, array.values))
    return matrix_problem(source, array.shape[0], entries)

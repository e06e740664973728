"""Formats that list whole matrices after a size, with rows that may wrap: QAPLIB, spar and Billionnet-Soutif."""

import math

from certlb.formats.files.scanner import Scanner, quoted
from certlb.formats.files.source import Source
from certlb.problem.classes import Qap
from certlb.problem.model import MAX_VARIABLES, Model, Row, Variable
from certlb.problem.numbers import ONE, ZERO

QAPLIB_HEADER = 3  # a first line of at most so many numbers has no matrix entries: some add the best known value


def read_qaplib(source: Source) -> Qap:
    scanner = Scanner(source)
    scanner.skip_title()
    size, *rest = scanner.fields("the size")
    n = scanner.size(size, "the size")
    if n * n > MAX_VARIABLES:
        raise scanner.error(f"the size {n} is too large: the limit for a QAP is {math.isqrt(MAX_VARIABLES):,}")
    if len(rest) >= QAPLIB_HEADER or not scanner.ahead:
        scanner.put_back(rest)
    elif rest:
        source.note(f"ignored {quoted(*rest)} after the size")
    a, b = scanner.matrix(n, "matrix A"), scanner.matrix(n, "matrix B")
    source.note("the cost is the sum of A[i,j] * B[p(i),p(j)] over all ordered pairs, the diagonal included")
    c = None
    if not scanner.at_end:
        c = scanner.matrix(n, f"a third matrix (there is more than A and B of size {n})")
        source.note("the third matrix adds the linear cost C[i,p(i)]")
    scanner.finish("the third matrix")
    return Qap(a, b, c, name=source.name)


def read_spar(source: Source) -> Model:
    scanner = Scanner(source)
    scanner.skip_title()
    n = scanner.size(scanner.word("the size"), "the size")
    linear = scanner.numbers(n, f"the {n} numbers of the vector c")
    q = scanner.matrix(n, "matrix Q")
    scanner.finish("matrix Q")
    source.note("the objective is x'Qx/2 + c'x on [0, 1]^n, with Q in full: each entry counts half")
    quadratic = {(i, j): c / 2 for i, row in enumerate(q) for j, c in enumerate(row) if c}
    variables = (Variable("continuous", ZERO, ONE),) * n
    return Model(variables, dict(enumerate(linear)), quadratic, sense="max", name=source.name)


def read_qkp(source: Source) -> Model:
    scanner = Scanner(source)
    if len(scanner.ahead) == 1 and not scanner.ahead[0].isdigit():
        source.skipped += scanner.fields("the name")
    scanner.skip_title()
    n = scanner.size(scanner.word("the size"), "the size")
    linear = scanner.numbers(n, f"the {n} linear profits")
    quadratic = {}
    for i in range(n - 1):
        profits = scanner.numbers(n - 1 - i, f"row {i + 1} of the quadratic profits")
        quadratic.update({(i, j): c for j, c in enumerate(profits, i + 1) if c})
    equation = scanner.integer(scanner.word("the constraint's type"), "after the profits, the constraint's type", 0, 1)
    capacity = scanner.number(scanner.word("the capacity"))
    weights = scanner.numbers(n, f"the {n} weights")
    scanner.finish("the weights", text_may_follow=True)
    source.note("the profit of each pair counts once")
    rows = (Row(dict(enumerate(weights)), "=" if equation else "<=", capacity, "capacity"),)
    return Model(
        (Variable("binary"),) * n, dict(enumerate(linear)), quadratic, rows=rows, sense="max", name=source.name
    )

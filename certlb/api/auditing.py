"""`certlb.audit`."""

import numbers
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal

from certlb.api.numbers import Number, shown
from certlb.api.objects import AnyProblem, checked
from certlb.auditor import run
from certlb.auditor.claims.claim import Entry, Instance, read_claim
from certlb.auditor.claims.figures import MARKS
from certlb.auditor.claims.table import Table, read_table
from certlb.auditor.claims.words import Kind, read_kind
from certlb.auditor.evidence.collection import file_name
from certlb.auditor.report.folder import output_folder
from certlb.formats.files.text import FilePath
from certlb.formats.models.json_problem import fingerprint
from certlb.problem.errors import InputError
from certlb.problem.model import Problem, Sense
from certlb.problem.numbers import exact_text
from certlb.runtime.signals import handing_on


@dataclass(frozen=True, kw_only=True)
class Audit:
    """What `certlb.audit` returns."""

    verdict: str  # the first of "refuted", "error", "undecided" and "confirmed" that any claim has
    counts: Mapping[str, int]  # of the claims, by the verdicts that occur
    claims: tuple[dict[str, Any], ...] = field(repr=False)  # a record for each, as in report.json
    report: Path | None  # the HTML page, if it could be written
    complete: bool  # false after Ctrl-C


@handing_on()
def audit(
    subject: AnyProblem | FilePath,
    claim: Number | None = None,
    *,
    kind: Kind | None = None,
    output: FilePath | None = None,
    time_limit: float = run.TIME_LIMIT,
    certificates: FilePath | Iterable[FilePath] = (),
    jobs: int | None = None,
    format: str | None = None,
    sense: Sense | None = None,
    question: str | None = None,
    index: int | None = None,
    decimal: Literal["point", "comma"] | None = None,
) -> Audit:
    """Confirm or refute a claim about a problem, or the one in a file; without `claim`, each claim in a table's file.

    A claim counts as it prints, so give a string to keep trailing zeros. The evidence and the reports go to the folder
    `output`, by default NAME-audit, and a later call goes on from there. `time_limit` is for each problem,
    `certificates` are folders of certificates to reuse, and `jobs` problems are solved at a time.

    A claim is undecided while there is a doubt about what its files mean. `format`, `sense`, `question` and `index`
    settle such doubts as in `certlb.read`, and `decimal` is the mark of a value such as 1,234.

    >>> audit = certlb.audit("instances/qap6.dat", 130, kind="optimum")
    >>> audit.verdict, audit.claims[0]["best_value"]
    ('refuted', '128')
    """
    if not isinstance(time_limit, numbers.Real):
        raise InputError(f"time_limit must be a number, not {shown(time_limit)}")
    if not isinstance(jobs, numbers.Integral | None):
        raise InputError(f"jobs must be an integer, not {shown(jobs)}")
    if decimal not in (None, *MARKS):
        raise InputError(f"decimal must be 'point' or 'comma', not {shown(decimal)}")
    mark, stated = MARKS.get(decimal or ""), (format, sense, question, index)
    instance = Instance(Path(subject), *stated) if isinstance(subject, str | os.PathLike) else checked(subject)
    if isinstance(instance, Problem) and any(choice is not None for choice in stated):
        raise InputError("format, sense, question and index are for a file; give them to certlb.read")
    source = instance.path if isinstance(instance, Instance) else Path(file_name(instance))
    kind = None if kind is None else read_kind(str(kind))
    if claim is not None:
        text = exact_text(claim) if isinstance(claim, Fraction) else str(claim)
        table = Table([Entry(str(source), instance, read_claim(text, kind, mark if isinstance(claim, str) else None))])
    elif isinstance(instance, Instance):
        table = read_table(instance, kind, mark)
    else:
        raise InputError("an audit of a problem needs the claimed value")
    folders = [certificates] if isinstance(certificates, str | os.PathLike) else certificates
    identity = source if isinstance(instance, Instance) else fingerprint(instance)
    options = run.Options(
        folder=output_folder(output, source.name, identity),
        subject=identity,
        title=source.name,
        warnings=table.warnings,
        certificates=tuple(map(Path, folders)),
        time_limit=float(time_limit),
        jobs=None if jobs is None else int(jobs),
    )
    report = run.audit(table.entries, options, strict=claim is not None)
    for warning in (*report.warnings, *report.failures):
        warnings.warn(warning, RuntimeWarning, stacklevel=3)
    record = report.record()
    return Audit(
        verdict=report.verdict,
        counts={verdict: count for verdict, count in record["counts"].items() if count},
        claims=tuple(record["claims"]),
        report=record["report"] and Path(record["report"]),
        complete=report.complete,
    )

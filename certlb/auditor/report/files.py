"""The report's three files: a page for people, CSV for spreadsheets and JSON for programs."""

import csv
import io
import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from certlb.auditor.claims.words import squeezed
from certlb.auditor.report.page import as_page
from certlb.auditor.report.paths import Paths
from certlb.auditor.report.records import FIELDS, Report
from certlb.certificate.files import Output, atomic_write
from certlb.problem.errors import InputError, printable


def write_reports(report: Report, outputs: Sequence[Output], paths: Paths) -> Report:
    """The same report, with the files that were written and the failures to write the others."""
    rows = tuple(replace(row, shown=paths.relative) for row in report.rows)
    for output, as_text in zip(outputs, (as_page, as_csv, as_json), strict=True):
        warnings, failures = (tuple(map(paths.relative, texts)) for texts in (report.warnings, report.failures))
        files = tuple(Path(paths.relative(str(file))) for file in report.files)
        public = replace(report, rows=rows, warnings=warnings, failures=failures, files=files)
        try:
            with output.replacing(), atomic_write(output.path) as file:
                file.write(as_text(public).encode(errors="replace"))
            report = replace(report, files=(*report.files, output.path))
        except InputError as error:
            report = replace(report, failures=(*report.failures, str(error)))
    return report


def as_json(report: Report) -> str:
    return json.dumps(report.record(), indent=1) + "\n"


def as_csv(report: Report) -> str:
    """With a byte-order mark, by which a spreadsheet knows UTF-8."""
    records = [row.record() for row in report.rows]
    others = list(dict.fromkeys(name for record in records for name in record["columns"]))
    own = {squeezed(name) for name in FIELDS}
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*FIELDS, *(_cell(f"input {name}" if squeezed(name) in own else name) for name in others)])
    for row, record in zip(report.rows, records, strict=True):
        record |= {"notes": "; ".join(record["notes"]), "doubts": "; ".join(record["doubts"]), "guesses": row.guessed}
        writer.writerow(map(_cell, [*(record[name] for name in FIELDS), *map(record["columns"].get, others)]))
    return "\ufeff" + text.getvalue()


def _cell(value: object) -> str:
    """Text that no spreadsheet takes for a formula, even one that splits the line at semicolons."""
    text = "" if value is None else str(value).lower() if isinstance(value, bool) else printable(str(value), 30_000)
    if re.fullmatch(r"-?[0-9]+(\.[0-9]+)?(e[+-]?[0-9]+)?", text):
        return text
    return re.sub(r'(^|;)(?=[ "]*[=+\-@＝＋－＠])', r"\1'", text)

"""An audit's three files: a page for people, CSV for spreadsheets and JSON for programs."""

import json

from certlb.auditor.claims.words import squeezed
from certlb.auditor.report import tables
from certlb.auditor.report.page import as_page
from certlb.auditor.report.records import FIELDS, Report


def as_text(report: Report, suffix: str) -> str:
    if suffix == ".json":
        return json.dumps(report.record(), indent=1) + "\n"
    return _as_csv(report) if suffix == ".csv" else as_page(report)


def _as_csv(report: Report) -> str:
    records = [row.record() for row in report.rows]
    others = list(dict.fromkeys(name for record in records for name in record["columns"]))
    own = {squeezed(name) for name in FIELDS}
    heading = [*FIELDS, *(f"input {name}" if squeezed(name) in own else name for name in others)]
    rows = ([*(record[name] for name in FIELDS), *map(record["columns"].get, others)] for record in records)
    return tables.as_csv([heading, *rows])

"""`certlb audit`."""

from pathlib import Path
from typing import Any

import click

from certlb.api.progress import Display
from certlb.auditor import run
from certlb.auditor.claims.claim import Entry, Instance, read_claim
from certlb.auditor.claims.figures import MARKS
from certlb.auditor.claims.table import Table, read_table
from certlb.auditor.claims.words import KINDS, read_kind
from certlb.auditor.report.folder import output_folder
from certlb.auditor.report.records import Report, Row, interval
from certlb.cli import common
from certlb.cli.output import Exit, complain, field, print_json, say, styled, untrusted, warn
from certlb.problem.errors import InputError
from certlb.solutions.gaps import gap_text

_COLOURS = {"confirmed": "green", "refuted": "red", "error": "magenta"}


@click.command(
    epilog="""\b
Examples:
  certlb audit nug12.dat --claim 568
  certlb audit bqp500-2.sparse --claim -128223 --kind optimum
  certlb audit claims.csv --jobs 8 --time-limit 600
  certlb audit claims.csv --certificates results --time-limit 0

Exit status: 0 confirmed, 1 refuted, 2 an error, 3 undecided. A table's is the first of 1, 2, 3 that any row has."""
)
@click.argument("file")
@click.option("--claim", metavar="VALUE", help="The claimed value, as printed. Without it FILE is a table of claims.")
@click.option("--kind", metavar="KIND", help=f"{', '.join(KINDS)}. By default the bound in the problem's sense.")
@click.option(
    "-o", "--output", metavar="DIR", help="The folder for evidence and reports. By default NAME-audit, for FILE's name."
)
@common.reading_options
@click.option(
    "--time-limit",
    type=float,
    default=run.TIME_LIMIT,
    metavar="SECONDS",
    help=f"For each problem; {run.TIME_LIMIT:g} by default. With 0, only stored evidence and a short search are used.",
)
@click.option("--certificates", multiple=True, metavar="DIR", help="Reuse the certificates in DIR. May be repeated.")
@click.option("--solution", metavar="FILE", help="A solution to check and use, with --claim.")
@click.option("--decimal", type=click.Choice(list(MARKS)), help="The decimal mark, for a value such as 1,234.")
@common.threads_option
@common.jobs_option
@common.scheduler_option
@common.seed_option
@common.json_option
@common.quiet_option
def audit(file: str, claim: str | None, output: str | None, as_json: bool, quiet: bool, **options: Any) -> None:
    """Confirm or refute a claim about the problem in FILE, or every claim in the table FILE.

    A claim is confirmed or refuted only by evidence that `certlb verify` accepts, and is otherwise undecided. After
    Ctrl-C or a time limit, the same command goes on from the evidence so far.
    """
    table = _read_claims(file, claim, options)
    options |= {"subject": Path(file), "folder": output_folder(output, Path(file).name, Path(file))}
    options["certificates"] = tuple(map(Path, options["certificates"]))
    report = run.audit(
        table.entries,
        run.Options(title=Path(file).name, warnings=table.warnings, **options),
        common.teller(quiet),
        lambda problem: Display(problem.sense, quiet),
        strict=claim is not None,
    )
    warn(*report.warnings)
    if as_json:
        print_json(report.record() if claim is None else report.single_record())
    else:
        if claim is None:
            _print_table(report)
        else:
            _print_claim(report.rows[0])
        field("report", *_report_files(report))
        if not report.complete:
            field("interrupted", "the same command goes on from here")
    complain(*report.failures)
    common.finish(Exit(report.exit_status))


def _read_claims(file: str, claim: str | None, options: dict[str, Any]) -> Table:
    """Takes the options that it uses out of `options`."""
    instance = Instance(Path(file), **common.pop_reading(options))
    kind = None if (name := options.pop("kind")) is None else read_kind(name)
    mark, solution = MARKS.get(options.pop("decimal")), options.pop("solution")
    if claim is None:
        if solution is not None:
            raise click.UsageError("--solution goes with --claim; a table names solutions in a column solution_file.")
        return read_table(instance, kind, mark)
    try:
        claimed = read_claim(claim, kind, mark)
    except InputError as error:
        raise InputError(f"--claim: {error}") from None
    return Table([Entry(file, instance, claimed, solution=None if solution is None else Path(solution))])


def _report_files(report: Report) -> list[str]:
    if len(report.files) < 2:
        return list(map(str, report.files))
    first, *others = report.files
    return [f"{first}, with {' and '.join(path.suffix for path in others)} beside it"]


def _guess(row: Row) -> str:
    return untrusted(f" (guessed: {row.guessed})") if row.guessed else ""


def _coloured(label: str, text: str) -> str:
    return styled(text, _COLOURS.get(label, "yellow"))


def _print_claim(row: Row) -> None:
    assert row.evidence is not None
    record = row.record()
    claim = f"{record['kind'].replace('_', ' ')} {record['value']} for {record['file']}"
    say(f"{_coloured(row.label, row.label.upper())}: {untrusted(claim)}{_guess(row)}")
    field("reason", record["reason"])
    field("optimum in", interval(row))
    field("proven gap", gap_text(*row.evidence.proven.in_own_sense, row.evidence.proven.enclosed))
    field("to decide" if row.withheld else "more time", record["estimate"])
    field("re-check", record["command"])
    field("problem", common.problem_text(row.evidence.problem), *record["notes"])


def _print_table(report: Report) -> None:
    """A line for each claim, with the reason under each that is not confirmed, or may have been beaten."""
    records = [row.record() for row in report.rows]
    heading, *lines = report.overview().aligned()
    say("  ".join(heading).rstrip())
    for cells, row, record in zip(lines, report.rows, records, strict=True):
        shown = (_coloured(row.label, cell) if cell.strip() == row.label else untrusted(cell) for cell in cells)
        say("  ".join(shown).rstrip() + _guess(row))
        reason = None if row.label == "confirmed" and record["kind"] != "best_known" else record["reason"]
        for remark in filter(None, (reason, record["estimate"], *row.remarks)):
            say(" " * (len(heading[0]) + 4) + untrusted(remark))
    say()
    field("notes", *(f"{each.problem.name}: {note}" for each in report.problems for note in each.notes))
    field("claims", ", ".join(f"{count} {label}" for label, count in report.counts.items() if count))

"""`certlb solve` for several files, a folder or a table."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import click

from certlb.api.advice import longer
from certlb.api.progress import Display
from certlb.auditor.batch import Batch
from certlb.auditor.report.results import CLOSED, ERROR, WAITING, Results, status_of
from certlb.cli import common
from certlb.cli.output import Exit, complain, field, print_json, say, untrusted, warn
from certlb.problem.errors import counted
from certlb.solver.run.settings import Settings

_FOR_ONE_FILE = {
    "solution": "put NAME.sol beside each instance",
    "target": "audit a table of the values",
    **dict.fromkeys(("plot", "plain", "penalty"), "solve the files one by one"),
    "overwrite": "choose a new folder to start afresh",
}


def solve_all(
    files: Sequence[str],
    output: str,
    table: Sequence[str],
    total_time: float | None,
    as_json: bool,
    quiet: bool,
    **options: Any,
) -> NoReturn:
    for name, remedy in _FOR_ONE_FILE.items():
        if (value := options.pop(name)) is not None and value is not False:
            raise click.UsageError(f"--{name} is for one file with no table; {remedy}.")
    reading = common.pop_reading(options)
    settings = Settings(**{name: value for name, value in options.items() if value is not None and name != "resume"})
    results = Batch(
        list(map(Path, files)),
        Path(output),
        settings,
        common.teller(quiet),
        reading=reading,
        tables=list(map(Path, table)),
        total_time=total_time,
    ).run(lambda problem: Display(problem.sense, quiet))
    warn(*results.warnings)
    if as_json:
        print_json(results.record())
    else:
        for cells in results.table().aligned():
            say(untrusted("  ".join(cells).rstrip()))
        say()
        field("notes", *results.remarks())
        field("files", ", ".join(f"{count} {status}" for status, count in results.counts.items()))
        field("certificates", output)
        field("tables", ", ".join(map(str, results.files)))
        field("next", _advice(results))
    complain(*results.failures)
    lacks_bound = any(row.evidence and row.evidence.proven.bound == -math.inf for row in results.rows)
    failed = results.failures or ERROR in results.counts
    common.finish(Exit.ERROR if failed else Exit.UNDECIDED if lacks_bound else Exit.PROVEN)


def _advice(results: Results) -> str | None:
    if not results.complete or WAITING in results.counts:
        return "the same command goes on from here"
    left = [row.evidence for row in results.rows if row.evidence and status_of(row.evidence) not in (*CLOSED, ERROR)]
    if not left:
        return None
    is_shared = results.total_time < math.inf and results.time_limit == math.inf
    limit = results.time_limit if results.time_limit < math.inf else max(evidence.seconds for evidence in left)
    command = "the same command" + f" with --time-limit {longer(limit)}" * (not is_shared)
    return f"{command} goes on with {counted(len(left), 'open file')}"

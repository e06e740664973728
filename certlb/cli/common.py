"""What the commands share: options, and the wording of problems, bounds, gaps and kept files.

A command prints through `certlb.cli.output` and ends with `finish`, or raises InputError: `certlb.cli.app` turns that
into a message, exit status 2 and, under --json, the one object.
"""

import os
from collections.abc import Callable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import click

from certlb.cli.output import Exit, complain, field
from certlb.formats.files.source import QUESTIONS
from certlb.formats.reading import FORMATS, Reading
from certlb.problem.machine import MOST_CORES
from certlb.problem.model import Problem, Sense
from certlb.problem.numbers import (
    PROOF_DIGITS,
    decimal_text,
    parse_number,
    safe_text,
    short_text,
)

Command = TypeVar("Command", bound=Callable[..., Any])


def exact_number(text: str) -> Fraction:
    """The `type` of an option whose value counts exactly as typed."""
    return parse_number(text.strip().replace("−", "-"), PROOF_DIGITS)


def reading_options(command: Command) -> Command:
    """Adds `format`, `sense`, `question` and `index`, the keywords of `read_file`."""
    options = (
        click.option(
            "--format",
            type=click.Choice(FORMATS, case_sensitive=False),
            metavar="F",
            help=f"The problem's format, if not the one recognised: {', '.join(FORMATS)}.",
        ),
        click.option("--sense", type=click.Choice(["min", "max"]), help="Replace the file's sense."),
        click.option("--question", type=click.Choice(QUESTIONS), help="What to ask of a graph, or of a matrix as one."),
        click.option("--index", type=int, metavar="K", help="Which problem of an OR-Library file, from 1."),
    )
    for option in reversed(options):
        command = option(command)
    return command


def pop_reading(options: dict[str, Any]) -> dict[str, Any]:
    """Take those four out of a command's options."""
    return {key: options.pop(key) for key in ("format", "sense", "question", "index")}


def count_option(flag: str, help: str) -> Callable[[Command], Command]:
    return click.option(flag, type=click.IntRange(1, MOST_CORES), metavar="N", help=help)


output_option = click.option(
    "-o", "--output", default="cert.json", show_default=True, metavar="FILE", help="Where the certificate goes."
)
overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace a file at the output that would otherwise be kept under another name."
)
threads_option = count_option("--threads", "Threads for linear algebra. By default all cores, where that pays.")
jobs_option = count_option("--jobs", "Processes to work in.")
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="Work on the Dask cluster of this scheduler.")
seed_option = click.option("--seed", type=int, default=0, metavar="N", help="Seed of the search for solutions.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object in place of the report.")
quiet_option = click.option("-q", "--quiet", is_flag=True, help="Show no progress.")


def finish(status: Exit) -> NoReturn:
    click.get_current_context().exit(status)


def teller(quiet: bool) -> Callable[[str], None]:
    """For lines of progress."""
    return lambda line: None if quiet else complain(line, prefix="")


def print_kept(kept: Mapping[Path, str]) -> None:
    field("kept", *(f"{path}: {words}" for path, words in kept.items()))


def kept_json(kept: Mapping[Path, str]) -> list[dict[str, str]]:
    return [{"path": str(path), "content": words} for path, words in kept.items()]


def bound_name(sense: Sense) -> str:
    return "lower bound" if sense == "min" else "upper bound"


def bound_text(bound: Fraction | float | str, sense: Sense) -> str:
    """For --json: exact, or else rounded to the side on which a bound stays true; or "infeasible"."""
    return safe_text(bound, up=sense == "max") if isinstance(bound, Fraction) else "infeasible"


def short_bound_text(bound: Fraction | float | str, sense: Sense) -> str:
    """For a report: in few digits, rounded to the side on which a bound stays true; or "infeasible"."""
    return short_text(bound, up=sense == "max") if isinstance(bound, Fraction) else "infeasible"


def value_text(value: Fraction, sense: Sense) -> str:
    """A solution's value for a report: in few digits, rounded away from the optimum."""
    return short_text(value, up=sense == "min")


def enclosed_text(radius: Fraction) -> str:
    return f"a feasible point with this value or a better one is proven to lie within {radius_text(radius)}"


def radius_text(radius: Fraction | None) -> str | None:
    return None if radius is None else decimal_text(radius, 2, up=True)


def problem_text(problem: Problem) -> str:
    return f"{problem.describe()}, {'minimise' if problem.sense == 'min' else 'maximise'}"


def print_reading(path: str | os.PathLike[str], reading: Reading) -> None:
    field("problem", f"{path}: {problem_text(reading.problem)}")
    field("read as", reading.format, *reading.notes)
    field("guessed", guesses_text(reading.guesses))


def guesses_text(guesses: Mapping[str, str]) -> str:
    return ", ".join(f"{option} {choice}" for option, choice in guesses.items())


def reading_json(path: str | os.PathLike[str], reading: Reading) -> dict[str, object]:
    return {
        "file": os.fspath(path),
        "problem": reading.problem.describe(),
        "format": reading.format,
        "notes": list(reading.notes),
        "guesses": dict(reading.guesses),
    }

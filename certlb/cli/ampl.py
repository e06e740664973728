"""`certlb STUB -AMPL key=value`: the way in which AMPL, Pyomo and JuMP call a solver. It answers in STUB.sol."""

import os
import shlex
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from certlb import __version__
from certlb.api import solving
from certlb.api.objects import CLOSED
from certlb.api.result import Result
from certlb.certificate.files import atomic_write
from certlb.cli import common
from certlb.cli.output import field, untrusted, warn
from certlb.cli.report import print_result
from certlb.formats.files.text import naming
from certlb.formats.models.json_problem import fingerprint
from certlb.formats.models.nl_records import Header, records_of
from certlb.formats.reading import read_source, source_of
from certlb.problem.errors import InputError

_OPTIONS: dict[str, Any] = {  # those of `certlb.solve`, with their types
    **dict.fromkeys(("time_limit", "gap", "tolerance"), float),
    **dict.fromkeys(("order", "threads", "jobs", "seed"), int),
    **dict.fromkeys(("cuts", "branch", "resume", "overwrite", "verbose"), bool),
    **dict.fromkeys(("target", "output", "device", "scheduler"), str),
}
_DEFAULTS: dict[str, Any] = {"branch": True, "verbose": True}
_VARIABLE = "certlb_options"
_USUAL_NAMES = {"timelimit": "time_limit", "timelim": "time_limit", "mipgap": "gap", "outlev": "verbose"}

# AMPL's ranges: below 100 solved, 200 infeasible, and from 400 stopped by a limit. Pyomo takes 100 to 199 for optimal.
_CODES = {
    "optimal": 0,
    "tolerance": 1,
    "gap": 2,
    "infeasible": 200,
    "time_limit": 400,
    "interrupted": 401,
    "target": 402,
}
_GAP_IS_OPEN = 403
_OF_OBJECTIVE, _OF_PROBLEM = 6, 7  # kinds of suffixes with real values


@click.command(context_settings={"ignore_unknown_options": True})
@click.argument("stub")
@click.argument("words", nargs=-1)
def ampl(stub: str, words: tuple[str, ...]) -> None:
    """Solve STUB.nl to optimality, and write STUB.sol. Options are key=value, here or in $certlb_options."""
    path = Path(stub if stub.endswith(".nl") else f"{stub}.nl")
    options = _DEFAULTS | _options(_split(os.environ.get(_VARIABLE, ""))) | _options(words)
    source = source_of(path, "nl")
    with naming(path):
        reading = read_source(source)
    common.print_reading(path, reading)
    options.setdefault("output", f"certlb-{fingerprint(reading.problem)[:12]}.json")
    result = solving.solve(replace(reading.problem, name=""), **options)  # a stub has a new name at each call
    print_result(result)
    common.print_kept(result.kept)
    field("certificate", str(result.output or "not written"))
    warn(*result.warnings)
    with atomic_write(path.with_suffix(".sol")) as file:
        file.write("".join(f"{line}\n" for line in _answer(records_of(source).header, result)).encode())


def _split(text: str) -> list[str]:
    """At blanks outside quotes. A backslash is part of a path."""
    try:
        return shlex.split(text.replace("\\", "\\\\"))
    except ValueError:
        raise InputError("$certlb_options has a quote that is not closed") from None


def _options(words: Sequence[str]) -> dict[str, Any]:
    """AMPL's solvers take `key=value`, `key = value` and `key value`."""
    parts = (part for word in words if word != "-AMPL" for part in word.split("=", 1) if part)
    options = {}
    for word in parts:
        key = _USUAL_NAMES.get(word.lower(), word.lower())
        if key not in (*_OPTIONS, "wantsol"):
            raise InputError(f"there is no option '{word}'; the options are {', '.join(_OPTIONS)}")
        if (value := next(parts, None)) is None:
            raise InputError(f"the option {word} needs a value")
        try:
            options[key] = click.types.convert_type(_OPTIONS.get(key, str))(value)
        except click.BadParameter as error:
            raise InputError(f"the option {word}: {error.message}") from None
    options.pop("wantsol", None)  # which is always written
    return options


def _answer(header: Header, result: Result) -> list[object]:
    """The lines of the .sol file: a message, the header's options, the counts, the values, a code and the bound."""
    count, *options = header.options
    options, tolerance = options[: int(count)], options[int(count) :][:1]  # a number follows them if the second is 3
    values = [repr(float(value)) for value in (result.solution or {}).values()]
    lines: list[object] = [_message(result), "", "Options", len(options) + 2 * len(tolerance), *options]
    lines += [header.rows, 0, header.variables, len(values), *tolerance, *values]
    lines.append(f"objno 0 {_CODES.get(result.status, _GAP_IS_OPEN)}")
    if isinstance(result.bound, Fraction):
        bound = result.to_dict()["bound"]
        for kind in [_OF_OBJECTIVE] * header.objectives + [_OF_PROBLEM]:
            lines += [f"suffix {kind} 1 {len('bestbound') + 1} 0 0", "bestbound", f"0 {bound!r}"]
    return lines


def _message(result: Result) -> str:
    """Without colons, which Pyomo would garble."""
    sense, status = result.sense, result.status
    words = [f"optimal within the {status}" if status in CLOSED and status != "optimal" else str(status)]
    if result.best_value is not None:
        words.append(f"objective {common.value_text(result.best_value, sense)}")
    elif status != "infeasible":
        words.append("no solution was found")
    if isinstance(result.bound, Fraction):
        words.append(f"certified {common.bound_name(sense)} {common.short_bound_text(result.bound, sense)}")
    elif status == "no_bound":
        words.append("no finite bound could be proven, and the problem may be unbounded")
    certificate = untrusted(str(result.output.resolve())) if result.output else "not written"
    return f"certlb {__version__}, {', '.join(words)}; certificate {certificate}"

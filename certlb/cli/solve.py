"""`certlb solve`."""

import os
import tempfile
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from certlb.api import solving
from certlb.api.inexact import taken
from certlb.api.result import Result
from certlb.certificate import codec
from certlb.certificate.files import check_writable
from certlb.cli import common
from certlb.cli.advice import next_command
from certlb.cli.output import Exit, complain, field, print_json, warn
from certlb.cli.process import hold_interrupts
from certlb.cli.report import given_json, print_given, print_given_gap, print_result, result_json
from certlb.formats.reading import read_file
from certlb.problem.errors import InputError
from certlb.runtime.streams import announced
from certlb.solver.run.checkpoint import SUFFIX
from certlb.solver.run.resuming import read_to_resume

FOLDER = "certificates"


@click.command(
    epilog="""\b
Examples:
  certlb solve nug12.dat -o nug12.json
  certlb solve G1 --time-limit 60 --plot G1.png
  certlb solve bqp250-1.sparse --branch
  certlb solve anneal.qubo --sense max --solution sample.txt --json
  certlb solve instances/ -o results --table results.tex --total-time 3600 --jobs 8

Exit status: 0 each file has a bound, 2 an error, 3 a file has none, or does not reach --target."""
)
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "-o",
    "--output",
    default="cert.json",
    metavar="PATH",
    help=f"The certificate, by default cert.json. For many files a folder, by default {FOLDER}.",
)
@click.option(
    "--table", multiple=True, metavar="FILE", help="A .csv, .md, .tex or .html table of all. May be repeated."
)
@common.overwrite_option
@common.reading_options
@click.option("--time-limit", type=float, metavar="SECONDS", help="Stop after this long on a file.")
@click.option("--total-time", type=float, metavar="SECONDS", help="For all files. What one leaves goes to the others.")
@click.option("--target", type=common.exact_number, metavar="VALUE", help="Stop as soon as this bound is certified.")
@click.option("--tolerance", type=float, metavar="T", help="Relative accuracy on the relaxation's value.")
@click.option("--gap", type=float, metavar="G", help="Stop at this relative gap, such as 0.01.")
@click.option("--cuts/--no-cuts", default=None, help="Tighten with cuts. By default, given a time limit or a gap.")
@click.option("--branch/--no-branch", default=None, help="Branch and bound. By default, given a time limit or a gap.")
@click.option("--order", type=int, metavar="K", help="The most factors in a monomial of the relaxation.")
@click.option("--resume", is_flag=True, help="Carry on from the output of an earlier run.")
@click.option("--solution", metavar="FILE", help="Your own solution: check it, repair its rounding, report its gap.")
@click.option(
    "--method",
    type=click.Choice(["secant", "newton", "bisection"]),
    default="secant",
    help="The bracketing method; secant by default.",
)
@click.option("--plain", is_flag=True, help="Run the paper's algorithm as printed.")
@click.option("--penalty", type=float, metavar="LAMBDA", help="The penalty of --plain, in units of |Q| / |M'M|.")
@click.option("--device", default="cpu", metavar="NAME", help="cpu (the default), cuda, cuda:N or auto.")
@common.threads_option
@common.jobs_option
@common.scheduler_option
@common.seed_option
@click.option("--plot", metavar="FILE", help="Draw the bound and the gap over time into a .png, .svg or .pdf file.")
@common.json_option
@common.quiet_option
def solve(
    files: tuple[str, ...], output: str, table: tuple[str, ...], total_time: float | None, **options: Any
) -> None:
    """Bound the optimum of the problem in each FILE, find a good solution, and write a verified certificate.

    A time limit or Ctrl-C ends the solve with the best certificate so far. Several files or a folder give a folder of
    certificates and one table, and the same command carries on where it stopped.
    """
    has_folder = os.path.isdir(files[0]) or os.path.isdir(output) or output.endswith(("/", os.sep))
    if len(files) > 1 or has_folder or table or total_time is not None:
        with hold_interrupts():
            from certlb.cli.batch import solve_all
        is_default = click.get_current_context().get_parameter_source("output") is ParameterSource.DEFAULT
        solve_all(files, FOLDER if is_default else output, table, total_time, **options)
    _solve_one(files[0], output, **options)


def _solve_one(
    file: str, output: str, solution: str | None, plot: str | None, as_json: bool, quiet: bool, **options: Any
) -> None:
    _check_files(file, output, solution, plot)
    with announced("reading the problem", quiet):
        flags = common.pop_reading(options)
        reading = read_to_resume(file, Path(output), **flags) if options["resume"] else read_file(file, **flags)
    problem = reading.problem
    with announced("checking the given solution", quiet):
        given = None if solution is None else taken(problem, solution)
    if not as_json:
        common.print_reading(file, reading)
        if given is not None:
            print_given(str(solution), given, problem.sense)

    result = solving.solve(problem, solution=given, output=output, verbose=not quiet, **options)

    saved, errors = _secure(result, output)
    kept = dict(result.kept)
    if plot is not None:
        from certlb.api.plot import draw

        try:
            drawn = draw(result, plot, overwrite=options["overwrite"])
            kept |= drawn.kept
            warn(*drawn.notes)
        except InputError as error:
            errors.append(str(error))
    target: Fraction | None = options["target"]
    reached = None if target is None else problem.sign * result.bound >= problem.sign * target
    advice = next_command(click.get_current_context(), result, saved)
    if as_json:
        data = result_json(result) | common.reading_json(file, reading)
        data |= {"kept": common.kept_json(kept), "certificate": saved, "target_reached": reached, "next": advice}
        data["notes"] = [*reading.notes, *result.notes]
        if given is not None:
            data["given_solution"] = given_json(given, result)
        print_json(data | ({"error": "; ".join(errors)} if errors else {}))
    else:
        print_result(result)
        if given is not None:
            print_given_gap(given, result)
        if target is not None:
            field("target", f"{common.short_bound_text(target, problem.sense)} is {'' if reached else 'not '}reached")
        common.print_kept(kept)
        field("certificate", saved or "not written")
        field("checkpoint", str(result.checkpoint or ""))
        field("next", advice)
    complain(*errors)
    is_short = reached is False or result.certificate.bound is None
    common.finish(Exit.ERROR if errors else Exit.UNDECIDED if is_short else Exit.PROVEN)


def _check_files(file: str, output: str, solution: str | None, plot: str | None) -> None:
    check_writable(output, file, solution, beside=SUFFIX)
    if plot is not None:
        from certlb.api.plot import check_plot

        with hold_interrupts():
            check_plot(plot, file, solution, output)


def _secure(result: Result, output: str) -> tuple[str | None, list[str]]:
    """Where the certificate is, and what went wrong if it could not be written."""
    if result.output is not None:
        warn(*result.warnings)
        return output if result.output == Path(output) else str(result.output), []
    for folder in (None, os.curdir, os.path.expanduser("~")):
        with suppress(OSError):
            descriptor, path = tempfile.mkstemp(".json", "certlb-", folder)
            os.close(descriptor)
            try:
                codec.save(result.certificate, path)
                return path, [*result.warnings, f"the certificate was saved as {path} instead"]
            except InputError:
                os.unlink(path)
    return None, [*result.warnings, "nor could the certificate be saved in the temporary, current or home folder"]

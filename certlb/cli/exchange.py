"""`certlb export` and `certlb certify`."""

from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from certlb.api.exchange import write_arrays
from certlb.api.progress import Display
from certlb.certificate.files import Output, check_writable
from certlb.cli import common
from certlb.cli.output import field, print_json, warn
from certlb.cli.report import print_bound
from certlb.formats.reading import read_file
from certlb.problem.numbers import decimal_text, exact_text
from certlb.solutions.gaps import gap_json
from certlb.solver import exchange
from certlb.solver.run.checkpoint import SUFFIX
from certlb.solver.run.settings import Settings
from certlb.solver.run.storage import save_certificate


@click.command(
    epilog="""\b
Examples:
  certlb export nug12.dat -o nug12.npz
  certlb export bqp100-1.sparse -o bqp100-1.mat"""
)
@click.argument("file")
@click.option(
    "-o", "--output", default="relaxation.npz", show_default=True, metavar="FILE", help="A .npz or .mat file."
)
@common.overwrite_option
@common.reading_options
@common.json_option
def export(file: str, output: str, overwrite: bool, as_json: bool, **options: Any) -> None:
    """Write the doubly nonnegative relaxation of the problem in FILE, for another solver.

    It is: minimise <Q, X> over positive semidefinite X >= 0 with M X = 0, X[0,0] = 1, X[0,i] = X[i,i] where `binary`
    is set, and X[i,j] = 0 where `complementary` is set. The problem's own objective is `sign` times that.
    """
    exchange.check_extension(Path(output))
    check_writable(output, file)
    reading = read_file(file, **options)
    arrays = exchange.relaxation_arrays(reading.problem)
    place = write_arrays(arrays, output, overwrite=overwrite)
    output = _written(place, output)
    rows, order = arrays["M"].shape
    if as_json:
        sizes = {"sense": reading.problem.sense, "order": order, "rows": rows, "output": output}
        print_json(sizes | {"kept": common.kept_json(place.kept)} | common.reading_json(file, reading))
        return
    common.print_reading(file, reading)
    field("relaxation", f"order {order}, {rows} rows" + ", negated to be minimised" * (reading.problem.sign < 0))
    common.print_kept(place.kept)
    field("written", f"{output}: {', '.join(arrays)}")


@click.command(
    epilog="""\b
Examples:
  certlb certify chr12a.dat dual.npz -o chr12a.json
  certlb certify chr12a.dat dual.mat --polish --time-limit 60

Exit status: 0 a certificate was written, 2 an error."""
)
@click.argument("file")
@click.argument("dual")
@common.output_option
@common.overwrite_option
@common.reading_options
@click.option("--polish", is_flag=True, help="Go on from the dual with certlb's solver. The bound can only improve.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="Polish for at most this long.")
@common.threads_option
@common.json_option
@common.quiet_option
def certify(
    file: str,
    dual: str,
    output: str,
    overwrite: bool,
    polish: bool,
    time_limit: float | None,
    threads: int | None,
    as_json: bool,
    quiet: bool,
    **options: Any,
) -> None:
    """Turn an approximate dual solution for the problem in FILE into a verified certificate.

    DUAL is a .npz or .mat file with the number y and the matrix Y2, for the relaxation that `certlb export` writes.
    """
    if time_limit is not None and not polish:
        raise click.UsageError("--time-limit limits --polish, which is missing.")
    settings = Settings(time_limit=time_limit if polish else 0, threads=threads)
    check_writable(output, file, dual, beside=SUFFIX)
    reading = read_file(file, **options)
    sense = reading.problem.sense
    with Display(sense, quiet or not polish) as display:
        certified = exchange.certify(
            reading.problem, exchange.load_arrays(Path(dual), reading.problem), settings, display
        )
    outcome, unpolished = certified.outcome, certified.unpolished
    place = save_certificate(outcome.certificate, output, overwrite=overwrite, verified=True)
    output = _written(place, output)
    data = {
        "sense": sense,
        "bound": common.bound_text(outcome.bound, sense),
        "raw_bound": common.bound_text(outcome.raw_bound, sense),
        "unpolished_bound": decimal_text(unpolished, 13, up=sense == "max")
        if isinstance(unpolished, Fraction)
        else "infeasible",
        "objective": exact_text(certified.objective),
        **gap_json(outcome.bound, outcome.best_value, sense),
    }
    if as_json:
        files = {"certificate": output, "kept": common.kept_json(place.kept)}
        print_json(data | {"repair": certified.repair} | files | common.reading_json(file, reading))
        return
    common.print_reading(file, reading)
    field("dual", f"{dual}: objective {data['objective']}, which is not a bound")
    field(
        "repair",
        f"Y2 lay {certified.repair:.1e} times |Q| outside its cone; repaired, it proves {data['unpolished_bound']}",
    )
    if polish:
        field("polished", f"{sum(outcome.steps.values())} steps, {outcome.seconds:.2f} s; stopped: {outcome.status}")
    print_bound(outcome.bound, outcome.raw_bound, sense)
    if outcome.best_value is not None:
        field("best value", common.value_text(outcome.best_value, sense))
    common.print_kept(place.kept)
    field("certificate", output)


def _written(place: Output, asked: str) -> str:
    """The path as the user typed it, or else the one that took its place, with a warning."""
    warn(*place.notes)
    return str(place.path) if place.notes else asked

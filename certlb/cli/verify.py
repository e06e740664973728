"""`certlb verify`. Nothing here imports the solver."""

import os
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from certlb.api.instances import verdict_on
from certlb.certificate import streaming
from certlb.certificate.contents import Certificate
from certlb.cli import common
from certlb.cli import proven as kernel
from certlb.cli.checking import CheckProgress
from certlb.cli.output import Exit, complain, field, print_json, say, styled, untrusted
from certlb.formats.matching import read_like
from certlb.formats.models.json_problem import fingerprint
from certlb.formats.reading import Reading
from certlb.formats.reordering import in_order_of
from certlb.problem.errors import InputError, counted, printable
from certlb.problem.machine import cores
from certlb.problem.numbers import binary_exponent, decimal_text
from certlb.solutions.gaps import gap_json, gap_text
from certlb.verifier.eigenvalue import Interval
from certlb.verifier.precision import MAX_DIGITS
from certlb.verifier.verdict import Verdict


@dataclass(frozen=True)
class _Check:
    path: str
    certificate: Certificate
    verdict: Verdict
    instance: str | None
    reading: Reading | None
    theorem: str | None  # in the proven checker's words

    @property
    def guesses(self) -> dict[str, str]:
        return dict(self.reading.guesses) if self.reading else {}


@click.command(
    epilog="""\b
Examples:
  certlb verify cert.json
  certlb verify cert.json --instance nug12.dat --digits 30
  certlb verify results --instance instances
  certlb verify results | grep -c '^VERIFIED'

Exit status: 0 proven, 1 not proven, 2 malformed or another error. Of several certificates the worst counts."""
)
@click.argument("certificates", nargs=-1, required=True, metavar="CERT...")
@click.option("--instance", metavar="PATH", help="Also prove that each is about this file, or one in this folder.")
@common.reading_options
@click.option(
    "--digits", type=click.IntRange(1, MAX_DIGITS), metavar="N", help="Enclose the least eigenvalue to so many digits."
)
@click.option("--proven", "by_kernel", is_flag=True, help="Also run the checker that is proven in Coq (make proven).")
@click.option("--unlimited", is_flag=True, help="Lift the limit on work that a certificate's size sets.")
@common.jobs_option
@common.json_option
@common.quiet_option
def verify(
    certificates: tuple[str, ...],
    instance: str | None,
    digits: int | None,
    by_kernel: bool,
    unlimited: bool,
    jobs: int | None,
    as_json: bool,
    quiet: bool,
    **options: Any,
) -> None:
    """Prove the claim of each certificate, or each in a folder, with every rounding error accounted for.

    Each report begins with one line that begins with VERIFIED or NOT VERIFIED.
    """
    for option, choice in options.items():
        if choice is not None and instance is None:
            raise click.UsageError(f"--{option} says how to read --instance, which is missing.")
    if by_kernel and not kernel.KERNEL.exists():
        raise InputError(kernel.NOT_BUILT)
    paths, folder = list(certificates), None
    if has_folder := any(map(os.path.isdir, (*certificates, instance or ""))):
        from certlb.cli import folders

        paths = [path for given in certificates for path in folders.certificates_at(given)]
        folder = folders.Instances(Path(instance), options) if instance and os.path.isdir(instance) else None
    worst, objects, proven = Exit.PROVEN, [], 0
    for k, path in enumerate(paths):
        if k and not as_json:
            say()
        try:
            identity, theorem = kernel.identity(path) if by_kernel else (), None
            with streaming.opened(path) as certificate, closing(CheckProgress(quiet)) as progress:
                if folder:
                    file, reading = folder.find(certificate.problem) or (None, None)
                else:
                    file = instance
                    reading = None if instance is None else read_like(instance, certificate.problem, **options)
                problem = None if reading is None else reading.problem
                verdict = verdict_on(
                    certificate,
                    instance=problem,
                    digits=digits,
                    jobs=jobs or cores(),
                    unlimited=unlimited,
                    progress=progress,
                )
            if by_kernel and verdict.valid:
                verdict, theorem = kernel.confirmed(path, identity, verdict)
        except InputError as error:
            may_be_instance = instance is None and len(paths) > 1 and os.path.isfile(path) and ".json" not in path
            worst, message = (
                Exit.ERROR,
                str(error) + "; if it is the instance, put --instance before it" * may_be_instance,
            )
            objects.append({"valid": False, "reason": message, "error": message, "certificate": path})
            _print_error(path, message, as_json)
            continue
        if folder and file is None and verdict.valid:
            verdict = replace(verdict, valid=False, reason=f"no file in {instance} holds its problem")
        if folder and file and verdict.valid:
            folder.note_proven(file, certificate.problem)
        worst, proven = max(worst, Exit.PROVEN if verdict.valid else Exit.NOT_PROVEN), proven + verdict.valid
        check = _Check(path, certificate, verdict, file, reading, theorem)
        if as_json:
            objects.append(_json(check))
        else:
            _print(check)
    unproven = folder.unproven() if folder else []
    if as_json:
        whole = {"valid": worst == Exit.PROVEN, "results": objects} | ({"unproven": unproven} if folder else {})
        print_json(whole if has_folder or len(objects) > 1 else objects[0])
    elif has_folder:
        say()
        field("proven", f"{proven} of {counted(len(paths), 'certificate')}")
        field("no proof for", ", ".join(unproven))
    common.finish(worst)


def _print_error(path: str, message: str, as_json: bool) -> None:
    if not as_json:
        _print_verdict(False, f"{path}: {message.removeprefix(printable(path, 400) + ': ')}")
    complain(message)


def _print_verdict(valid: bool, text: str) -> None:
    say(f"{styled('VERIFIED', 'green') if valid else styled('NOT VERIFIED', 'red')} {untrusted(text)}")


def _print(check: _Check) -> None:
    certificate, verdict, sense = check.certificate, check.verdict, check.verdict.sense
    if verdict.valid:
        guessed = f" (guessed from the certificate: {common.guesses_text(check.guesses)})" if check.guesses else ""
        doubted = " (in doubt: the instance's file may mean another problem)" if verdict.doubts else ""
        _print_verdict(True, f"{_claim_text(verdict)}: {check.path}{guessed}{doubted}")
    else:
        _print_verdict(False, f"{check.path}: {verdict.reason}")
    size = "" if verdict.order is None else f"; order {verdict.order}"
    size += f", {verdict.leaves} leaves" if verdict.leaves > 1 else ""
    field("problem", common.problem_text(certificate.problem) + size)
    field("fingerprint", fingerprint(certificate.problem))
    if check.instance is not None and check.reading is not None:
        same = in_order_of(certificate.problem, theirs := check.reading.problem) == certificate.problem
        words = "the same problem" if same else f"another problem, {common.problem_text(theirs)}"
        field("instance", f"{check.instance}: {words}")
        field("read as", check.reading.format, *(note for note in check.reading.notes if note not in verdict.doubts))
        field("in doubt", *verdict.doubts)
    if isinstance(verdict.bound, Fraction):
        standing = "certified" if verdict.valid else "is claimed, and not proven"
        shown = common.short_bound_text if verdict.valid else common.bound_text  # a false claim may round to a true one
        field(common.bound_name(sense), f"{shown(verdict.bound, sense)} {standing}")
    if verdict.lambda_min is not None:
        field("lambda_min", "in [{}, {}]".format(*enclosure_text(verdict.lambda_min, 6)))
    if check.theorem and verdict.valid:
        field("Coq theorem", check.theorem)
    field("note", verdict.note)
    if verdict.valid and verdict.best_value is not None:
        how = ", of a solution that is checked exactly"
        if verdict.radius:
            how = f"; {common.enclosed_text(verdict.radius)} of the certificate's solution"
        field("best value", common.value_text(verdict.best_value, sense) + how)
        field("proven gap", gap_text(_best_bound(verdict), verdict.best_value, verdict.radius))


def _claim_text(verdict: Verdict) -> str:
    if isinstance(verdict.bound, Fraction):
        return f"{common.bound_name(verdict.sense)} {common.short_bound_text(verdict.bound, verdict.sense)}"
    if verdict.bound is None and verdict.best_value is not None:
        value = common.value_text(verdict.best_value, verdict.sense)
        return f"solution of value {value}{' or better' * bool(verdict.radius)}, no bound"
    return "infeasible"


def _best_bound(verdict: Verdict) -> object:
    """The claim, unless the proof goes beyond it to show the solution optimal."""
    return verdict.proven if verdict.optimal else verdict.bound if verdict.valid else None


def enclosure_text(interval: Interval, least_digits: int) -> tuple[str, str]:
    """The ends, rounded outward, with enough digits that this widens the interval by less than a hundredth."""
    lower, upper = interval
    bits = binary_exponent(max(abs(lower), abs(upper))) - binary_exponent(upper - lower) if upper > lower else 0
    digits = max(least_digits, bits * 302 // 1000 + 6)
    return decimal_text(lower, digits), decimal_text(upper, digits, up=True)


def _json(check: _Check) -> dict[str, Any]:
    verdict, sense = check.verdict, check.verdict.sense
    data: dict[str, Any] = {
        "valid": verdict.valid,
        "sense": sense,
        "bound": None if verdict.bound is None else common.bound_text(verdict.bound, sense),
        "lambda_min": None if verdict.lambda_min is None else enclosure_text(verdict.lambda_min, 17),
        "proven": None if verdict.proven is None else common.bound_text(verdict.proven, sense),
        **gap_json(_best_bound(verdict), verdict.best_value, sense),
        "optimal": verdict.optimal,
        "radius": common.radius_text(verdict.radius),
        "certificate": check.path,
        "problem": check.certificate.problem.describe(),
        "fingerprint": fingerprint(check.certificate.problem),
        "order": verdict.order,
        "leaves": verdict.leaves,
        "guesses": check.guesses,
        "doubts": list(verdict.doubts),
    }
    if check.theorem and verdict.valid:
        data["theorem"] = check.theorem
    if verdict.note:
        data["note"] = verdict.note
    if check.instance is not None and check.reading is not None:
        data["instance"] = common.reading_json(check.instance, check.reading)
    return data if verdict.valid else data | {"reason": verdict.reason}

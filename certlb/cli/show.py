"""`certlb show`: a problem, or a certificate's problem, as it was read. Nothing here imports the solver."""

from fractions import Fraction
from itertools import chain, islice
from typing import Any

import click

from certlb.certificate import codec, streaming
from certlb.certificate.contents import Certificate
from certlb.cli import common
from certlb.cli.listing import listing, rewritings
from certlb.cli.output import field, print_json, say, untrusted
from certlb.formats.files.text import naming
from certlb.formats.models.json_problem import encode_problem, fingerprint
from certlb.formats.reading import IsCertificateError, Reading, read_source, source_of

_LINES_AT_ONCE = 1000


@click.command(
    epilog="""\b
Examples:
  certlb show model.lp
  certlb show cert.json | less
  certlb show graph.col --question stable-set --summary"""
)
@click.argument("file")
@common.reading_options
@click.option("--summary", is_flag=True, help="Say what the problem is and how it was read, without its data.")
@common.json_option
def show(file: str, summary: bool, as_json: bool, **options: Any) -> None:
    """Print a problem, or a certificate's problem, as it was read, with every number exact.

    A certificate's claim is shown but not checked: certlb verify does that.
    """
    found = streaming.without_leaves(file) or _read(file, options)
    stated = [option for option, choice in options.items() if choice is not None]
    if isinstance(found, Certificate) and stated:
        raise click.UsageError(f"--{stated[0]} says how to read a problem's file, but this is a certificate.")
    problem, rewritten = found.problem, found.rewritten if isinstance(found, Reading) else ()
    if as_json:
        about = common.reading_json(file, found) if isinstance(found, Reading) else _certificate_json(file, found)
        data = {} if summary else {"data": encode_problem(problem)} | ({"rewritten": rewritten} if rewritten else {})
        print_json(about | {"sense": problem.sense, "fingerprint": fingerprint(problem)} | data)
        return
    if isinstance(found, Reading):
        common.print_reading(file, found)
    else:
        field("certificate", f"{file}: {common.problem_text(problem)}")
        field("claim", f"{_claim_text(found)}; certlb verify checks it")
    field("fingerprint", fingerprint(problem))
    if not summary:
        say()
        lines = map(untrusted, chain(listing(problem), rewritings(rewritten)))
        while batch := list(islice(lines, _LINES_AT_ONCE)):
            say("\n".join(batch))


def _read(file: str, options: dict[str, Any]) -> Reading | Certificate:
    source = source_of(file, **options)
    with naming(file):
        try:
            return read_source(source)
        except IsCertificateError:
            return codec.loads(source.text)


def _claim_text(certificate: Certificate) -> str:
    bound, sense = certificate.bound, certificate.problem.sense
    if isinstance(bound, Fraction):
        return f"{common.bound_name(sense)} {common.bound_text(bound, sense)}"
    return bound or "a solution, and no bound"


def _certificate_json(file: str, certificate: Certificate) -> dict[str, object]:
    bound, problem = certificate.bound, certificate.problem
    claim = None if bound is None else common.bound_text(bound, problem.sense)
    return {"certificate": file, "problem": problem.describe(), "claim": claim}

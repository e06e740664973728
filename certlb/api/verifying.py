"""`certlb.verify`. Nothing here imports the solver."""

import os
from contextlib import ExitStack
from dataclasses import replace

from certlb.api.instances import verdict_on
from certlb.api.numbers import readable
from certlb.api.objects import AnyProblem, checked
from certlb.certificate import contents, streaming
from certlb.problem.errors import InputError
from certlb.verifier import verdict


def verify(
    certificate: contents.Certificate | str | os.PathLike[str],
    instance: AnyProblem | str | os.PathLike[str] | None = None,
    *,
    digits: int | None = None,
    jobs: int = 1,
    unlimited: bool = False,
) -> verdict.Verdict:
    """Prove the claim of a certificate, or of the one in a file, or say why it is not proven.

    With `instance`, a problem or its file, the certificate must also be about exactly that problem. Its rows may
    come in any order, and so may variables with the same names; the verdict's `note` then says so. `digits` narrows
    the enclosure of the least eigenvalue, or else the `note` says why not. `jobs` processes share the leaves
    of a big tree. A false claim gives a verdict that is not valid; a malformed file raises InputError. So does one that
    asks for far more work than its size allows, unless `unlimited`. Given a file, it holds only a few leaves at a time.
    What the instance's file leaves open is settled as the certificate has it, and listed in the verdict's `guesses`.
    Its `doubts` are the instance's: the reasons to think that the file was meant as another problem.

    >>> result = certlb.solve(certlb.read("instances/qubo30.sparse"))
    >>> certlb.verify(result.certificate, "instances/qubo30.sparse").valid
    True
    >>> certlb.verify(result.certificate, certlb.qubo([[1]])).reason
    'the certificate is about a different problem than the instance: the problem is ... in the instance'
    """
    with ExitStack() as stack:
        if isinstance(certificate, str | os.PathLike):
            certificate = stack.enter_context(streaming.opened(certificate))
        elif not isinstance(certificate, contents.Certificate):
            raise InputError(f"expected a certificate or its path, not {type(certificate).__name__}")
        guesses: dict[str, str] = {}
        if isinstance(instance, str | os.PathLike):
            from certlb.api.reading import warned
            from certlb.formats.matching import read_like

            reading = warned(instance, read_like(instance, certificate.problem))
            instance, guesses = reading.problem, dict(reading.guesses)
        problem = None if instance is None else checked(instance)
        found = verdict_on(certificate, problem, digits=digits, jobs=jobs, unlimited=unlimited)
    return verdict.Verdict(**{name: readable(value) for name, value in vars(replace(found, guesses=guesses)).items()})

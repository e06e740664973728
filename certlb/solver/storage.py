"""A run's two files, the certificate and the checkpoint: reading them to resume, and keeping them up to date."""

from dataclasses import dataclass
from pathlib import Path

from certlb.certificate import codec
from certlb.certificate.contents import Certificate
from certlb.formats.json_problem import fingerprint
from certlb.problem.errors import InputError, ProofError, printable
from certlb.problem.model import Problem, Solution
from certlb.problem.reduction import Reduction, reduce
from certlb.solver import checkpoint
from certlb.solver.checkpoint import Checkpoint
from certlb.solver.proof import Proof, prove
from certlb.solver.range_steps import find_range_steps
from certlb.verify.tree import check_cover

MATRICES = 17  # of the order, in double precision, in a large solve; docs/benchmarks.md has the range


@dataclass(frozen=True)
class Start:
    """What a solve starts from. Unless it resumes, that is the reduction alone."""

    reduction: Reduction
    proofs: tuple[Proof, ...] = ()
    solution: Solution | None = None
    checkpoint: Checkpoint | None = None


def start(problem: Problem, resume: Path | None) -> Start:
    """InputError if the problem is too large, or a file to resume from is missing, damaged or another problem's."""
    certificate = None if resume is None else _certificate(resume, problem)
    steps = certificate.steps if certificate and certificate.leaves else find_range_steps(problem.model())
    reduction = reduce(problem, steps, MATRICES, "solving")
    if resume is None:
        return Start(reduction)
    beside = checkpoint.beside(resume)
    state = checkpoint.load(beside, fingerprint(problem), reduction.form.order) if beside.exists() else None
    if certificate is None:
        return Start(reduction, checkpoint=state)
    try:
        if certificate.solution is not None:
            problem.value(certificate.solution)
        if certificate.leaves:
            check_cover([leaf.fixings for leaf in certificate.leaves])
        proofs = tuple(prove(reduction, leaf) for leaf in certificate.leaves)
    except (ProofError, InputError) as error:
        raise _refusal(resume, str(error)) from None
    return Start(reduction, proofs, certificate.solution, state)


def _certificate(path: Path, problem: Problem) -> Certificate | None:
    if not path.exists():
        if checkpoint.beside(path).exists():
            return None
        raise _refusal(path, "there is no such file, and no checkpoint beside it")
    certificate = codec.load(path)
    if certificate.problem != problem:
        raise _refusal(path, "it belongs to another problem")
    return certificate


def _refusal(path: Path, cause: str) -> InputError:
    return InputError(f"cannot resume from the certificate {printable(str(path), 400)}: {cause}")


@dataclass
class Storage:
    """Each file is replaced atomically, and any mix of an older and a newer one is good to resume from."""

    path: Path
    failure: str | None = None  # of the last attempt to save

    def save(self, certificate: Certificate, state: Checkpoint | None) -> None:
        """A failure, such as a full disk, leaves the old files and does not end the run."""
        try:
            codec.save(certificate, self.path)
            if state is None:
                checkpoint.beside(self.path).unlink(missing_ok=True)
            else:
                checkpoint.save(state, checkpoint.beside(self.path))
            self.failure = None
        except (InputError, OSError) as error:
            self.failure = str(error)

"""The files of an earlier run, read and verified so that a solve can carry on from them."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from certlb.certificate import codec, streaming
from certlb.certificate.contents import AssignmentLeaf, BoxLeaf, Certificate, Lemmas, tips
from certlb.formats.files.text import FilePath
from certlb.formats.matching import read_like
from certlb.formats.models.json_problem import fingerprint
from certlb.formats.reading import Reading, read_file
from certlb.problem.errors import InputError, ProofError, printable
from certlb.problem.model import Problem, Solution
from certlb.problem.qap import Maps
from certlb.problem.ranges import Multipliers
from certlb.solver.relaxation.proof import Proof, prove_all
from certlb.solver.run import checkpoint
from certlb.solver.run.checkpoint import Checkpoint, Reach
from certlb.solver.run.settings import Settings

EARLIER = "the file is read as it was in the run that is resumed"


@dataclass(frozen=True)
class Start:
    steps: tuple[Multipliers, ...] = ()
    proofs: tuple[Proof, ...] = ()
    solution: Solution | None = None
    merge: Maps | None = None
    lemmas: Lemmas | None = None
    presolve: tuple[int, ...] = ()
    checkpoint: Checkpoint | None = None

    @property
    def is_relaxed(self) -> bool:
        """Whether its proofs are a relaxation's, which is more than a QAP's floor."""
        return any(not isinstance(proof.leaf, AssignmentLeaf) for proof in self.proofs)

    @property
    def is_tree(self) -> bool:
        """Parts of a box that are empty make no tree."""
        return tips(p.leaf for p in self.proofs if not (isinstance(p.leaf, BoxLeaf) and p.leaf.infeasible)) > 1

    @property
    def has_cuts(self) -> bool:
        leaves = (getattr(proof.leaf, "source", proof.leaf) for proof in self.proofs)
        is_cut = any(getattr(leaf, "cuts", ()) or getattr(leaf, "squares", ()) for leaf in leaves)
        return is_cut or bool(self.checkpoint and len(self.checkpoint.warm.cuts))

    def continued(self, settings: Settings, degree: int) -> Settings:
        """The options that are left open become those that the proof shows the earlier run to have had."""
        blocks = (block for proof in self.proofs if isinstance(proof.leaf, BoxLeaf) for block in proof.leaf.blocks)
        order = max((len(monomial) for block in blocks for monomial in block.monomials), default=0)
        return replace(
            settings,
            cuts=(self.has_cuts or None) if settings.cuts is None else settings.cuts,
            branch=(self.is_tree or None) if settings.branch is None else settings.branch,
            order=settings.order or (order if order > max(1, (degree + 1) // 2) else None),
        )


@dataclass(eq=False)
class _Fingerprinted:
    """Equal to the problem of a checkpoint, which does not hold it."""

    fingerprint: str

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and fingerprint(other) == self.fingerprint


def read_to_resume(file: FilePath, output: Path, **options: Any) -> Reading:
    """As `read_file`, or as the earlier release read it that wrote `output`. No guess changes, such as the sense."""
    reading = read_file(file, **options)
    saved: Any = None
    if output.exists():
        saved = (streaming.without_leaves(output) or codec.load(output)).problem
    elif reach := Reach.of(checkpoint.beside(output)):
        saved = _Fingerprinted(reach.fingerprint)
    if saved is None or saved == reading.problem or not Path(file).is_file():  # a pipe can be read only once
        return reading
    earlier = read_like(file, saved, **options)
    if saved != earlier.problem or earlier.guesses != reading.guesses:
        return reading
    return replace(earlier, notes=(*earlier.notes, EARLIER))


def start(problem: Problem, path: Path) -> Start:
    """InputError if both files are missing, or one is damaged or another problem's."""
    beside, name = checkpoint.beside(path), f"the certificate {printable(str(path), 400)}"
    if not (path.exists() or beside.exists()):
        raise InputError(f"cannot resume from {name}: there is no such file, and no checkpoint beside it")
    found = Start()
    if path.exists():
        with streaming.opened(path) as certificate:
            found = start_from(problem, certificate, name)
    return replace(found, checkpoint=checkpoint.load(beside, fingerprint(problem))) if beside.exists() else found


def start_from(problem: Problem, certificate: Certificate, name: str) -> Start:
    try:
        if certificate.problem != problem:
            raise InputError("it belongs to another problem")
        if certificate.solution is not None:
            problem.value(certificate.solution)
        return Start(
            certificate.steps,
            prove_all(certificate, "resumed"),
            certificate.solution,
            certificate.merge,
            certificate.lemmas,
            certificate.presolve,
        )
    except (ProofError, InputError) as error:
        raise InputError(f"cannot resume from {name}: {error}") from None

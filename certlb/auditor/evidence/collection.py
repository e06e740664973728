"""The evidence on one problem: what has been verified about it, and the files that show it."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from certlb.auditor.claims.claim import Claim
from certlb.auditor.evidence.attempt import Effort, solver_state
from certlb.auditor.evidence.stored import Stored, claimed_bound, read_head
from certlb.auditor.report.folder import WORK, Folder
from certlb.auditor.verdicts import Judgement, Proven, judge
from certlb.certificate import codec, streaming
from certlb.certificate.contents import Certificate
from certlb.certificate.files import FOREIGN, Output, atomic_write
from certlb.problem.enclosure import Enclosed
from certlb.problem.errors import InputError, ProofError, printable
from certlb.problem.model import Problem, Solution
from certlb.problem.numbers import check_sizes, safe_text
from certlb.solver.repair.given import read_solution
from certlb.verifier.verdict import verify


class Evidence:
    """`proven` narrows only by an exactly checked solution or a verified certificate, and the files then follow it.

    An audit has two, so that a verdict which rests on a solution can be checked without checking a big proof.
    """

    def __init__(self, problem: Problem, fingerprint: str, folder: Folder) -> None:
        self.problem, self.fingerprint = problem, fingerprint
        self.claims: dict[Claim, None] = {}  # each once, in order
        self.proven = Proven(problem.sense)
        self.solution: Solution | None = None
        self.effort: Effort | None = None  # of its last turn
        self.seconds = self.granted = 0.0  # that its turns have taken, and that they were allowed
        self.is_at_work = False  # whether the work file may hold more than is known here
        self.remarks: list[str] = []  # on its solutions and certificates
        self.failure: str | None = None  # of the last attempt to write the files
        key = f"{file_name(problem)}-{fingerprint[:12]}"
        self.bound_file = folder.evidence / f"{key}{'' if folder.is_flat else '.bound'}.json"  # with the solution too
        self.solution_file = self.bound_file if folder.is_flat else folder.evidence / f"{key}.solution.json"
        self.work_file = folder.path / WORK / f"{key}.json"  # which the solver keeps up to date while it runs
        self._proof: Certificate | Stored | None = None  # verified; in memory only until it is written
        self._on_disk: dict[Path, Proven] = {}
        self._has_seen_stored = False  # until then nothing is written, lest a better solution be overwritten

    @property
    def settled(self) -> bool:
        """Whether its claims are decided or, if there are none, its optimum is known."""
        if not self.claims:
            return self.proven.bound == self.proven.best
        return all(judge(claim, self.proven).target is None for claim in self.claims)

    @property
    def notes(self) -> list[str]:
        return [*self.remarks, *(self.effort.notes if self.effort else ())]

    @property
    def written(self) -> Path | None:
        """The file that shows all that is proven, if it could be written."""
        return self.bound_file if self._on_disk.get(self.bound_file) == self.proven else None

    def file_for(self, judgement: Judgement) -> Path | None:
        """The file that shows what the judgement says, if it could be written."""
        if judgement.needs_bound:
            return self.written
        written = self._on_disk.get(self.solution_file)
        return self.solution_file if written and written.best == self.proven.best else None

    def note(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)

    def add_solution(self, solution: Solution) -> None:
        """ProofError or InputError if it is none."""
        check_sizes(solution)
        if (value := self.problem.sign * self.problem.value(solution)) < self.proven.best:
            self.solution = solution
            self.proven = replace(self.proven, best=value, enclosed=isinstance(solution, Enclosed))

    def add_solution_file(self, path: Path, problem: Problem) -> Fraction:
        """Its value, by the names in this copy of the problem. A nearly feasible point is repaired; else InputError."""
        from certlb.solver.repair.rounding import repair

        repairs: set[str] = set()

        def move(x: Solution) -> Solution:
            if (moved := repair(problem, x)) != x:
                exists = "repaired to a point that is proven to exist"
                repairs.add(exists if isinstance(moved, Enclosed) else "repaired to be exactly feasible")
            return moved

        solution, notes = read_solution(path, problem, move)
        self.add_solution(solution)
        for note in (*notes, *repairs):
            self.note(f"{printable(path.name)}: {note}")
        return problem.value(solution)

    def add_stored(self, files: Sequence[Stored], jobs: int, *, unlimited: bool) -> None:
        """Take the best solution, and the strongest bound that verifies."""
        for stored in files:
            try:
                if stored.solution is not None:
                    self.add_solution(stored.solution)
            except (InputError, ProofError) as error:
                self.note(f"the solution in {printable(str(stored.path), 400)} is not used: {error}")
        self._has_seen_stored = True
        for stored in files:
            if stored.bound <= self.proven.bound:
                break
            try:
                with _opened(stored) as certificate:
                    self.add_certificate(certificate, jobs, unlimited=unlimited)
            except (InputError, ProofError) as error:
                self.note(f"{printable(str(stored.path), 400)} is not used: {error}")
                continue
            self._proof = stored
            if stored.path == self.bound_file and certificate.solution == self.solution:
                self._on_disk[self.bound_file] = self.proven

    def add_certificate(self, certificate: Certificate, jobs: int, *, unlimited: bool) -> None:
        """ProofError or InputError if it does not verify."""
        verdict = verify(certificate, instance=self.problem, jobs=jobs, unlimited=unlimited)
        if not verdict.valid:
            raise ProofError(verdict.reason)
        self.add_verified(certificate, verdict.optimal)

    def add_verified(self, certificate: Certificate, optimal: bool) -> None:
        """Take a certificate that this process has verified. On a tie the later one is kept: it may be further on."""
        if certificate.solution is not None:
            self.add_solution(certificate.solution)
        bound = claimed_bound(certificate)
        if optimal and isinstance(best := self.proven.best, Fraction) and bound == Fraction(safe_text(best)):
            bound = best  # such as 1/3, which the verifier has proven and no decimal can state
        if bound > -math.inf and bound >= self.proven.bound:
            self._proof, self.proven = certificate, replace(self.proven, bound=bound)
            self._on_disk.pop(self.bound_file, None)

    @contextmanager
    def proof(self) -> Iterator[Certificate | None]:
        """The certificate of the bound, whose leaves may be read within the block."""
        if isinstance(self._proof, Stored):
            with _opened(self._proof) as certificate:
                yield certificate
        else:
            yield self._proof

    def write(self) -> None:
        """Bring the files up to date, and drop the solver's once they hold nothing more.

        A failure, such as a full disk, leaves the old files.
        """
        if not self._has_seen_stored:
            return
        try:
            written = self._on_disk.get(self.solution_file)
            has_own_file = self._proof is None or self.solution_file != self.bound_file
            if has_own_file and self.solution is not None and (written is None or written.best != self.proven.best):
                with self._replacing(self.solution_file):
                    codec.save(Certificate(self.problem, None, (), solution=self.solution), self.solution_file)
                self._on_disk[self.solution_file] = self.proven
            if self._on_disk.get(self.bound_file) != self.proven:
                self._write_bound()
        except (InputError, OSError) as error:
            self.failure = f"the evidence is not saved: {error}"
            return
        self.failure = None
        if not self.is_at_work:
            with suppress(InputError, OSError):
                with self._replacing(self.work_file):
                    self.work_file.unlink(missing_ok=True)
                for path in solver_state(self.work_file) if self.settled else ():
                    path.unlink(missing_ok=True)

    def _write_bound(self) -> None:
        draft = self.bound_file.with_suffix(".new")  # the proof may be read from the file that it replaces
        with self.proof() as proof:
            if proof is None:
                return
            with atomic_write(draft, like=self.bound_file if self.bound_file.exists() else None):
                pass  # which gives it the mode
            codec.save(replace(proof, solution=self.solution), draft)
        with self._replacing(self.bound_file):
            draft.replace(self.bound_file)
        self._proof = Stored(self.bound_file, self.fingerprint, claimed_bound(proof), self.solution)
        self._on_disk[self.bound_file] = self.proven

    @contextmanager
    def _replacing(self, path: Path) -> Iterator[None]:
        output = Output(path)
        with output.replacing():
            yield
        output.settle(self._loss)
        for message in output.messages():
            self.note(message)

    def _loss(self, path: Path) -> str | None:
        """A file that claims more may yet be true, so the next audit tries it again."""
        with suppress(InputError):
            if (stored := read_head(path)) and stored.fingerprint == self.fingerprint:
                return "a stronger bound, which is not verified" if stored.bound > self.proven.bound else None
        return FOREIGN


def file_name(problem: Problem) -> str:
    """Its name, in characters that any file system takes."""
    return re.sub(r"^\.|[^A-Za-z0-9_.-]", "_", problem.name)[:60] or "problem"


@contextmanager
def _opened(stored: Stored) -> Iterator[Certificate]:
    with streaming.opened(stored.path) as certificate:
        if claimed_bound(certificate) != stored.bound:
            raise InputError(f"{printable(str(stored.path), 400)} has changed during the audit")
        yield certificate

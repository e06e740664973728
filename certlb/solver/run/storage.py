"""A certificate and the checkpoint beside it as one output, by the rule of `certificate/files.py`.

A checkpoint goes only if the certificate leaves no gap or holds a tree, if its relaxation was solved to the end and
gave the certificate's bound, or if a checkpoint that is as far on takes its place. No engine has a say in that.
"""

import filecmp
from contextlib import suppress
from pathlib import Path

from certlb.certificate import codec
from certlb.certificate.contents import Certificate
from certlb.certificate.files import Output, claimed
from certlb.formats.files.text import FilePath
from certlb.formats.models.json_problem import fingerprint
from certlb.problem.errors import InputError
from certlb.solver.run import checkpoint
from certlb.solver.run.checkpoint import SUFFIX, Checkpoint, Reach, beside
from certlb.solver.run.losses import certificate_loss
from certlb.verifier.verdict import verify


class Storage:
    """Keeps a run's two files up to date. Any mix of an older and a newer one is good to resume from."""

    def __init__(self, output: Output, resumed: Checkpoint | None = None) -> None:
        self._output, self._resumed = output, resumed
        self.failure: str | None = None  # of the last attempt to save

    def save(self, certificate: Certificate, state: Checkpoint | None, *, spent: bool = False) -> None:
        """`spent`: the state has nothing more to give. A failure, such as a full disk, leaves the old files."""
        output, path = self._output, self._output.path
        try:
            if self._resumed and state and state is not self._resumed:
                if not state.reach.covers(self._resumed.reach):
                    output.own(False)  # the run could not go on from it
                self._resumed = None
            with output.replacing():
                codec.save(certificate, path)
                if state is None or spent or len(certificate.leaves) > 1:
                    beside(path).unlink(missing_ok=True)
                elif state is not self._resumed:
                    checkpoint.save(state, path)
            self.failure = None
        except (InputError, OSError, MemoryError) as error:
            self.failure = f"cannot write {path}: out of memory" if isinstance(error, MemoryError) else str(error)

    def settle(self, certificate: Certificate, state: Checkpoint | None, *, closed: bool) -> None:
        """Once the last certificate is saved and verified."""
        output, problem = self._output, certificate.problem

        def further(old: Path) -> str | None:
            theirs = Reach.of(old)
            if theirs is None or theirs.fingerprint != fingerprint(problem):
                return "another checkpoint"
            is_passed = closed or (len(certificate.leaves) > 1 and old.with_suffix("") in earlier)
            return None if is_passed or (state and state.reach.covers(theirs)) else "a checkpoint that is further on"

        def loss(old: Path) -> str | None:
            if old.suffix == SUFFIX:
                return "its checkpoint" if old.with_suffix("") in output.kept else further(old)
            words = certificate_loss(old, output.path, problem, closed=closed)
            if not words and beside(old) in earlier and further(beside(old)):
                return "the certificate of a run that got further"
            return words

        earlier = set(output.kept)
        output.settle(loss)


def save_certificate(certificate: Certificate, path: FilePath, *, overwrite: bool, verified: bool = False) -> Output:
    """Write a certificate outside a run. A checkpoint stays where it is, unless its certificate has to be kept."""

    def makes_up_for(old: Path) -> bool:
        with suppress(InputError):
            return verified or filecmp.cmp(old, output.path, shallow=False) or verify(certificate).valid
        return False

    def loss(old: Path) -> str | None:
        if old.suffix != SUFFIX or output.path.suffix == SUFFIX:
            words = certificate_loss(old, output.path, certificate.problem)
            return words or (None if makes_up_for(old) else "a certificate, while the new one does not verify")
        if old.with_suffix("") not in output.kept:
            return None
        beside(output.path).unlink()
        return "its checkpoint"

    with claimed(path, overwrite=overwrite, beside=SUFFIX) as output:
        with output.replacing():
            codec.save(certificate, output.path)
        output.settle(loss)
    return output

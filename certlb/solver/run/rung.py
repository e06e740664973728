"""What the ladder asks of each of its rungs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from certlb.problem.arrays import Floats
from certlb.runtime.watch import Status
from certlb.solver.arrays.devices import HOST, Device
from certlb.solver.relaxation.proof import Proof
from certlb.solver.run.checkpoint import Checkpoint


class Rung(ABC):
    """Something that raises a bound and yields a proof. All its long work, set-up included, is in `climb`."""

    device: Device = HOST
    threads = 1  # that pay

    @abstractmethod
    def climb(self) -> Status:
        """Work until the run's goal is met or nothing more is gained, and say which; Stop if the watch says so.

        It calls the run's `report` several times a second, from which any of the methods below may be called.
        """

    @abstractmethod
    def proofs(self) -> Sequence[Proof]:
        """Its best proof, verified: one for each leaf, in the certificate's order. Empty if it has none yet."""

    def is_final(self) -> bool:
        """After `climb`: whether it has done all that the rungs after it could."""
        return False

    def closing_seconds(self) -> float:
        """About the time that `proofs` would take now, together with verifying them once more."""
        return 0.0

    def proving_seconds(self) -> float:
        """About the time that `proofs` would take now."""
        return 0.0

    def points(self) -> Floats | None:
        """Hints for the search, as `Search.run` takes them."""
        return None

    def checkpoint(self, earlier: Checkpoint | None) -> Checkpoint | None:
        """What the checkpoint is to hold, in place of what it holds now."""
        return earlier

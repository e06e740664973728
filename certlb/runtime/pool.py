"""Where tasks run: in processes on this machine, or on the workers of a Dask scheduler."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from typing import Any, Protocol, TypeVar

from certlb.problem.machine import machine_memory
from certlb.runtime.processes import LocalPool

T = TypeVar("T")


class Pool(Protocol):
    """No method waits for a scheduler."""

    @property
    def is_local(self) -> bool:
        """Whether a task that is submitted now runs on this machine."""

    @property
    def note(self) -> str | None:
        """For the user, once the pool has left its scheduler."""

    @property
    def width(self) -> int:
        """How many tasks can run at once. On a cluster it changes as workers come and go, and may be 0."""

    def submit(self, fn: Callable[..., T], /, *args: Any, memory: int = 0) -> Future[T]:
        """Run an importable function in a process of its own, with one BLAS thread, once `memory` bytes are free.

        If that process is lost, this future fails with `WorkerLost`, and no other does.
        """

    def interrupt(self) -> None:
        """Send SIGTERM to the running tasks, at which a solve returns what it has. The waiting tasks fail."""


@contextmanager
def open_pool(jobs: int, scheduler: str | None = None) -> Iterator[Pool]:
    """So many local processes, or else the scheduler's workers. Leaving the context kills the running tasks.

    InputError if Dask is needed and missing, or the scheduler does not answer. If it falls silent or goes away later,
    the pending futures fail with `WorkerLost`, and from then on the local processes take the tasks.
    """
    with closing(LocalPool(jobs, machine_memory())) as local:
        if scheduler is None:
            yield local
        else:
            from certlb.runtime.cluster import DaskPool

            with closing(DaskPool(scheduler, local)) as cluster:
                yield cluster

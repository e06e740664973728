"""A pool of processes that can be lost, interrupted and killed one by one.

The executors of the standard library and of loky fail every task when one worker dies. Here each worker is a fresh
interpreter with pipes of its own, so the caller's script and threads do not matter, and it ends when its pipe closes.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from certlb.problem.machine import ONE_THREAD

T = TypeVar("T")

_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from certlb.runtime.processes import serve; serve()"
)
_UNTOUCHED_BYTES = 2**29  # of address space, which BLAS and the allocator map and hardly use


class WorkerLost(Exception):
    """A task has no result, because its process ended or its pool was stopped."""


class LocalPool:
    is_local = True
    note: str | None = None

    def __init__(self, width: int, memory: int | None, *, capped: bool = False) -> None:
        """The tasks share `memory`. If `capped`, each is held to an equal part of it, or to the more it asked for."""
        self.width, self._memory, self._capped = width, memory, capped
        self._threads = ThreadPoolExecutor(width)
        self._change = threading.Condition()
        self._idle: list[subprocess.Popen[bytes]] = []
        self._busy: dict[subprocess.Popen[bytes], int] = {}  # with the bytes that each has reserved
        self._stopped = False

    def submit(self, fn: Callable[..., T], /, *args: Any, memory: int = 0) -> Future[T]:
        task = pickle.dumps((fn, args))
        return self._threads.submit(lambda: unwrap(self._exchange(task, memory)))

    def submit_pickled(self, task: bytes, memory: int) -> Future[bytes]:
        """The same for a pickled (fn, args), with a reply for `unwrap`."""
        return self._threads.submit(self._exchange, task, memory)

    def interrupt(self) -> None:
        self._stop(_ask_to_stop)

    def close(self) -> None:
        self._stop(subprocess.Popen.kill)
        self._threads.shutdown()
        while self._idle:
            _end(self._idle.pop())

    def _stop(self, send: Callable[[subprocess.Popen[bytes]], None]) -> None:
        with self._change:
            self._stopped = True
            for worker in self._busy:
                send(worker)
            self._change.notify_all()

    def _exchange(self, task: bytes, memory: int) -> bytes:
        cap = min(max(memory, self._memory // self.width), self._memory) if self._capped and self._memory else None
        with self._worker(memory) as worker:
            assert worker.stdout
            try:
                _send(worker, (task, cap))
                reply: bytes = pickle.load(worker.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                _end(worker)
                code = worker.returncode
                how = f"was ended by signal {-code}" if code < 0 else f"ended with status {code}"
                raise WorkerLost(f"the worker process {how}") from None
        return reply

    @contextmanager
    def _worker(self, memory: int) -> Iterator[subprocess.Popen[bytes]]:
        def has_room() -> bool:
            return not self._busy or self._memory is None or sum(self._busy.values()) + memory <= self._memory

        with self._change:
            self._change.wait_for(lambda: self._stopped or has_room())
            if self._stopped:
                raise WorkerLost("the pool was stopped before the task began")
            while self._idle and self._idle[-1].poll() is not None:
                _end(self._idle.pop())
            worker = self._idle.pop() if self._idle else _start()
            self._busy[worker] = memory
        try:
            yield worker
        finally:
            with self._change:
                del self._busy[worker]
                self._idle.append(worker)
                self._change.notify_all()


def unwrap(reply: bytes) -> Any:
    """What the task returned, or else raise what it raised."""
    value, error = pickle.loads(reply)
    if error is not None:
        raise error
    return value


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START, *map(os.fspath, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_THREAD,
        start_new_session=True,  # out of reach of the terminal's Ctrl-C
    )


def _send(worker: subprocess.Popen[bytes], message: tuple[bytes, int | None] | None) -> None:
    """In one write, which that of another thread cannot split."""
    assert worker.stdin
    worker.stdin.write(pickle.dumps(message))
    worker.stdin.flush()


def _ask_to_stop(worker: subprocess.Popen[bytes]) -> None:
    """The worker sends itself the SIGTERM, since on Windows one from outside cannot be caught."""
    with suppress(OSError, ValueError):  # it has ended
        _send(worker, None)


def _end(worker: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), worker:  # leaving it closes the pipes and waits
        worker.kill()


def serve() -> None:
    """A worker's life. The tasks run in the main thread, where they can catch signals."""
    messages, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that a task may print
    with open(os.devnull, "rb") as nothing:  # on Windows, loading BLAS hangs while a thread reads standard input
        os.dup2(nothing.fileno(), 0)
    tasks: queue.SimpleQueue[tuple[bytes, int | None]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                if task := pickle.load(messages):
                    tasks.put(task)
                else:
                    signal.raise_signal(signal.SIGTERM)
        finally:
            os._exit(0)  # the parent is gone

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            pickle.dump(_perform(*tasks.get()), replies)
            replies.flush()
    finally:
        os._exit(1)


def _perform(task: bytes, cap: int | None) -> bytes:
    try:
        fn, args = pickle.loads(task)
        if cap is not None:
            _limit_memory(cap)
        return pickle.dumps((fn(*args), None))
    except Exception as error:
        error.add_note(f"In the worker:\n{traceback.format_exc()}")
        return pickle.dumps((None, error))


def _limit_memory(cap: int) -> None:
    """Let this process grow by so many bytes, where the system can. `machine_memory` then reports that limit."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (mapped + cap + _UNTOUCHED_BYTES, hard))

"""The pool on Dask distributed. Tasks and results travel as bytes, so no file system need be shared.

Only an event loop in a thread of its own talks to the scheduler, so nothing that the scheduler does can hold up the
caller or the interpreter's exit. Once the scheduler is silent or gone, the tasks run on this machine.

A Dask worker runs its tasks in threads, which share one BLAS and cannot be stopped. So it hands each of ours to a
`LocalPool` of its own, with a process for each thread and the worker's memory limit to share.
"""

import asyncio
import logging
import math
import pickle
import secrets
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, TypeVar

from certlb.problem.errors import InputError, printable
from certlb.runtime.processes import LocalPool, WorkerLost, unwrap

T = TypeVar("T")

CONNECT_SECONDS = 3.0
SILENT_SECONDS = 5.0  # after which the scheduler is given up
CLOSE_SECONDS = 1.0  # for which closing waits for the workers; one that misses it stops once the client has gone
TICK = 0.25  # seconds. Silence is counted in these, so a pause of this process itself counts as only one


class DaskPool:
    def __init__(self, address: str, fallback: LocalPool) -> None:
        if not address.strip():
            raise InputError("the scheduler's address is empty; it looks like tcp://HOST:8786")
        self.note: str | None = None
        self._address, self._fallback, self._name = address, fallback, secrets.token_hex(8)
        self._workers: dict[str, Any] = {}
        self._pending: set[Future[Any]] = set()
        self._lock, self._ended = threading.Lock(), False  # if so, the loop takes nothing more
        connected: Future[None] = Future()
        life = self._serve(_distributed(), connected)
        logging.getLogger("distributed.client").addFilter(_from_elsewhere)
        self._thread = threading.Thread(target=asyncio.run, args=[life], name=__name__, daemon=True)
        self._thread.start()
        try:
            connected.result(CONNECT_SECONDS + 1)  # Dask's own limit comes first, and tells the cause
        except BaseException as error:  # a malformed address ends in one of many kinds
            self._ended = True
            if not isinstance(error, Exception):
                raise
            cause = printable(str(error) or "it does not answer", 200)
            raise InputError(f"cannot reach a Dask scheduler at {printable(address)}: {cause}") from None

    @property
    def is_local(self) -> bool:
        return self.note is not None

    @property
    def width(self) -> int:
        return self._fallback.width if self.is_local else sum(worker["nthreads"] for worker in self._workers.values())

    def submit(self, fn: Callable[..., T], /, *args: Any, memory: int = 0) -> Future[T]:
        with self._lock:
            if self._ended:
                return self._fallback.submit(fn, *args, memory=memory)
            task, future = pickle.dumps((fn, args)), Future[T]()
            future.set_running_or_notify_cancel()
            self._pending.add(future)
            self._start(self._perform(task, memory, future))
        return future

    def interrupt(self) -> None:
        self._fallback.interrupt()
        with self._lock:
            if not self._ended:
                self._start(self._on_workers(_interrupt))

    def close(self) -> None:
        self._end("the pool was closed")
        self._thread.join(0 if self.is_local else 2 * CLOSE_SECONDS)

    def _start(self, errand: Coroutine[Any, Any, None]) -> None:
        asyncio.run_coroutine_threadsafe(errand, self._loop)

    def _end(self, reason: str, note: str | None = None) -> None:
        with self._lock:
            if self._ended:
                return
            self._loop.call_soon_threadsafe(self._watching.cancel)
            self.note, self._ended, abandoned, self._pending = note, True, self._pending, set()
        for future in abandoned:
            future.set_exception(WorkerLost(reason))

    def _give_up(self, how: str) -> None:
        reason = f"the Dask scheduler at {printable(self._address)} {how}"
        self._end(reason, f"{reason}, so the work went on locally")

    # The rest of the class runs in the event loop.

    async def _serve(self, distributed: Any, connected: Future[None]) -> None:
        self._loop = asyncio.get_running_loop()
        try:
            self._client = distributed.Client(
                self._address, asynchronous=True, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except Exception as error:
            return connected.set_exception(error)
        try:
            await self._client
            await self._census()
        except Exception as error:
            connected.set_exception(error)
        else:
            self._watching = asyncio.create_task(self._watch())
            connected.set_result(None)
            await asyncio.wait([self._watching])
            self._give_up("is gone")  # unless the pool has ended already
            await asyncio.wait([asyncio.create_task(self._on_workers(_close))], timeout=CLOSE_SECONDS)
        with suppress(Exception):
            await self._client.close(timeout=CLOSE_SECONDS)
        self._client.status = "closed"  # or its finaliser would try again

    async def _watch(self) -> None:
        asking, silence = asyncio.create_task(self._census()), 0.0
        try:
            while not self._ended:
                await asyncio.sleep(TICK)
                silence += TICK
                if self._client.status != "running" or (asking.done() and asking.exception()):
                    self._give_up("is gone")
                elif asking.done():
                    asking, silence = asyncio.create_task(self._census()), 0.0
                elif silence >= SILENT_SECONDS:
                    self._give_up(f"did not answer for {SILENT_SECONDS:g} s")
        finally:
            asking.cancel()

    async def _census(self) -> None:
        self._workers = (await self._client.scheduler.identity())["workers"]

    async def _perform(self, task: bytes, memory: int, future: Future[Any]) -> None:
        value, failure = None, None
        try:
            value = unwrap(await self._reply(task, memory))
        except Exception as error:
            failure = error
        if self._client.status != "running":  # before the caller hears of the loss, and submits the task again
            self._give_up("is gone")
        with self._lock:
            if future not in self._pending:
                return
            self._pending.remove(future)
        if failure is None:
            future.set_result(value)
        else:
            future.set_exception(failure)

    async def _reply(self, task: bytes, memory: int) -> bytes:
        import dask.config

        roomy = [name for name, worker in self._workers.items() if (worker["memory_limit"] or math.inf) >= memory]
        preference = {"workers": roomy, "allow_other_workers": True} if 0 < len(roomy) < len(self._workers) else {}
        try:
            with dask.config.set({"distributed.admin.large-graph-warning-threshold": 2**40}):
                remote = self._client.submit(_run, self._name, task, memory, pure=False, **preference)
            reply: bytes = await remote
        except WorkerLost:
            raise
        except (Exception, asyncio.CancelledError) as error:
            cause = printable(" ".join(str(error).split()) or type(error).__name__, 300)
            raise WorkerLost(f"Dask gave the task up: {cause}") from None
        return reply

    async def _on_workers(self, fn: Callable[[str], None]) -> None:
        if not self.is_local:
            with suppress(Exception):
                await self._client.run(fn, self._name, on_error="ignore")


def _from_elsewhere(record: logging.LogRecord) -> bool:
    """Dask's client logs tracebacks when it loses its scheduler, of which the pool's note tells."""
    return record.threadName != __name__


def _distributed() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'certlb[dask]'") from None
    return distributed


# The rest runs in a Dask worker.

_pools: dict[str, LocalPool] = {}  # by the name of the client's pool
_stopped: set[str] = set()
_lock = threading.Lock()


def _run(name: str, task: bytes, memory: int) -> bytes:
    worker = _distributed().get_worker()
    with _lock:
        if name in _stopped:
            raise WorkerLost("the pool was stopped before the task began")
        if name not in _pools:
            _pools[name] = LocalPool(worker.state.nthreads, worker.memory_manager.memory_limit, capped=True)
        future = _pools[name].submit_pickled(task, memory)
    state = worker.state.tasks[worker.get_current_task()]
    while not wait([future], timeout=0.5).done:
        if state.state == "cancelled" or worker.status.name in ("closing", "closed"):  # the client or this worker ends
            _close(name)
    return future.result()


def _interrupt(name: str) -> None:
    with _lock:
        _stopped.add(name)
        if name in _pools:
            _pools[name].interrupt()


def _close(name: str) -> None:
    with _lock:
        _stopped.add(name)
        pool = _pools.pop(name, None)
    if pool:
        pool.close()

"""Loops that are written once in plain Python, and that numba compiles when that pays.

Loading numba takes longer than a tiny problem does, so a loop starts out interpreted. Compiling can take seconds and
would overrun a time limit, so another process does it, into numba's disk cache, while the interpreter carries on here.

A loop reads and writes single entries of its arguments, whose annotations are its signature. It calls no function but
Python's own for numbers, and uses no constant of another module, since the cache only sees changes to its own file. It
gives the same bits either way, provided that integers stay within 63 bits, nothing is divided by 0, and a statement on
`Singles` rounds only once. So it never matters when the change comes. numba cannot type a `:=`.
"""

import inspect
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, Generic, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from certlb.problem.machine import ONE_THREAD
from certlb.runtime.watch import Stop

P = ParamSpec("P")
T = TypeVar("T")

# All are contiguous, in C's order.
Vector = Annotated[NDArray[np.float64], "f8[::1]"]
Matrix = Annotated[NDArray[np.float64], "f8[:, ::1]"]
Matrices = Annotated[NDArray[np.float64], "f8[:, :, ::1]"]
Singles = Annotated[NDArray[np.float32], "f4[::1]"]
SingleMatrix = Annotated[NDArray[np.float32], "f4[:, ::1]"]
Indices = Annotated[NDArray[np.int64], "i8[::1]"]
Places = Annotated[NDArray[np.uint32], "u4[::1]"]  # never negative, which spares a test at each use
IndexMatrix = Annotated[NDArray[np.int64], "i8[:, ::1]"]
BooleanMatrix = Annotated[NDArray[np.bool_], "b1[:, ::1]"]

LOAD_SECONDS = 0.3  # what numba takes to load, and so how long a process interprets its loops before it does
_SCALARS = {int: "i8", float: "f8", bool: "b1"}
_COMPILE = "import pkgutil, sys; sys.path[:] = sys.argv[2:]; pkgutil.resolve_name(sys.argv[1]).compile()"


class Loop(Generic[P, T]):
    """A decorator, for a function at the top of a module."""

    interpreted_seconds = 0.0  # of all loops together

    def __init__(self, function: Callable[P, T]) -> None:
        self.function = function
        self._code: Callable[P, T] | None = None
        self._compiler: subprocess.Popen[bytes] | None = None
        self._has_failed = False

    @property
    def is_compiled(self) -> bool:
        return self._code is not None

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> T:
        if self._code is None and Loop.interpreted_seconds >= LOAD_SECONDS:
            self.prepare()
        if self._code is not None:
            return self._code(*args, **kwargs)
        start = time.perf_counter()
        views: Any = (arg.data if isinstance(arg, np.ndarray) else arg for arg in args)  # thrice as quick to index
        result = self.function(*views, **kwargs)
        Loop.interpreted_seconds += time.perf_counter() - start
        return result

    def prepare(self) -> None:
        """For a caller that has much work ahead: load the machine code, or have it made. This never waits for that."""
        Loop.interpreted_seconds = max(Loop.interpreted_seconds, LOAD_SECONDS)
        if self._code or self._has_failed or (self._compiler and self._compiler.poll() is None):
            return
        try:
            self._load()
        except Stop:
            raise
        except Exception as error:  # numba or its cache is broken, or memory is short
            self._has_failed = True
            warnings.warn(f"numba failed, so certlb will be slower: {error}", RuntimeWarning, stacklevel=2)

    def wait(self, pulse: Callable[[], None]) -> None:
        """For a caller that would be misled by the interpreter's pace. `pulse` is called meanwhile, and may raise."""
        self.prepare()
        while self._compiler and not (self._code or self._has_failed):
            pulse()
            with suppress(subprocess.TimeoutExpired):
                self._compiler.wait(0.05)
            self.prepare()

    def compile(self) -> None:
        """Here and now, unless the cache has it."""
        import numba

        kinds = (parameter.annotation for parameter in inspect.signature(self.function).parameters.values())
        signature = "".join(f"{_SCALARS.get(kind) or kind.__metadata__[0]}, " for kind in kinds)
        self._code = numba.njit(f"({signature})", cache=True, error_model="numpy")(self.function)

    def _load(self) -> None:
        import numba
        from numba.core import event

        function = self.function

        class Refusal(event.Listener):  # type: ignore[misc]
            def on_start(self, compiling: Any) -> None:
                if compiling.data["dispatcher"].py_func is function:  # and not one of another thread
                    raise _NotCached

            def on_end(self, _: object) -> None:
                pass

        try:
            numba.njit(cache=True)(self.function)
        except RuntimeError:  # neither the installation nor the user's home can be written to
            numba.config.CACHE_DIR = _temporary_cache().name
        try:
            with event.install_listener("numba:compile", Refusal()):
                self.compile()
        except _NotCached:
            if self._compiler:
                raise RuntimeError(f"{self.function.__name__} could not be compiled into its cache") from None
            name = f"{self.function.__module__}:{self.function.__name__}"
            self._compiler = subprocess.Popen(  # it may outlive a short solve, so that the next one has the code
                [sys.executable, "-P", "-c", _COMPILE, name, *map(os.fspath, sys.path)],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | ONE_THREAD | {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR},
                start_new_session=True,  # out of reach of the terminal's Ctrl-C
            )


class _NotCached(Exception):
    pass


@cache
def _temporary_cache() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="certlb-", ignore_cleanup_errors=True)

"""Ctrl-C and the standard streams, handled so that neither ends in a traceback. Imports nothing slow."""

import gc
import io
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def hold_interrupts() -> Iterator[None]:
    """For imports, which turn Ctrl-C into errors of their own: it takes effect at the end of the block instead.

    The garbage collector rests meanwhile and leaves their objects alone afterwards: they are many, and no garbage.
    """
    handler, pressed, collecting = signal.getsignal(signal.SIGINT), [], gc.isenabled()
    holding = handler is signal.default_int_handler and threading.current_thread() is threading.main_thread()
    if holding:
        signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if collecting:
            gc.enable()
        if holding:
            signal.signal(signal.SIGINT, handler)
    if pressed:
        raise KeyboardInterrupt


def tolerate_any_encoding() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")

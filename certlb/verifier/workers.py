"""Checking the leaves of a big tree in several processes.

A worker is a fresh interpreter, so the caller's script and threads do not matter. It gets the problem and then one
leaf at a time as lines of JSON; nothing is pickled. Whatever the workers leave undone the caller does itself, so a
faulty leaf raises its error there, and a lost worker costs only time.
"""

import json
import os
import subprocess
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from fractions import Fraction
from typing import Any

from certlb.certificate.contents import Leaf
from certlb.certificate.matrix_codec import decode_matrix_leaf, encode_matrix_leaf
from certlb.formats.files import strict_json
from certlb.formats.models.json_problem import decode_linear, decode_problem, encode_linear, encode_problem
from certlb.problem.errors import InputError, ProofError
from certlb.problem.machine import ONE_THREAD, cores, machine_memory
from certlb.problem.reduction import Reduction, reduce
from certlb.verifier.effort import MATRICES, MatrixEffort
from certlb.verifier.eigenvalue import Interval
from certlb.verifier.leaf import LeafBound, leaf_bound

SECONDS_PER_WORKER = 1.5  # the work that pays for starting one
_INTERPRETER_BYTES = 100_000_000
_START = "import sys; sys.path[:] = sys.argv[1:]; from certlb.verifier.workers import serve; serve()"


def worker_count(reduction: Reduction, leaves: Sequence[Leaf], jobs: int) -> int:
    """How many of the jobs the work pays for and the machine has room for."""
    if not sys.executable or getattr(sys, "frozen", False):
        return 1
    sample, estimate = range(0, len(leaves), len(leaves) // 8 + 1), MatrixEffort(reduction.form)
    work = len(leaves) * sum(estimate.bound(leaves[k]).seconds for k in sample) / len(sample)
    limits = [jobs, len(leaves), cores(), int(work / SECONDS_PER_WORKER)]
    if (memory := machine_memory()) is not None:
        limits.append(memory // (8 * MATRICES * reduction.form.order**2 + _INTERPRETER_BYTES) - 1)
    return max(1, min(limits))


def check_in_workers(reduction: Reduction, leaves: Sequence[Leaf], count: int) -> Iterator[LeafBound | None]:
    """For each leaf its bound, or None if so many workers did not manage to check it. They stop at a faulty leaf."""
    head = _line([encode_problem(reduction.problem, names=False), [encode_linear(step) for step in reduction.steps]])
    waiting, found = deque(range(len(leaves))), dict[int, LeafBound]()

    def feed(worker: subprocess.Popen[bytes]) -> None:
        assert worker.stdin and worker.stdout
        with suppress(IndexError, OSError, TypeError, ValueError):  # no leaf is left, or the worker is lost
            worker.stdin.write(head)
            while True:
                k = waiting.popleft()
                leaf = leaves[k]
                worker.stdin.write(_line(encode_matrix_leaf(leaf)))
                worker.stdin.flush()
                if (reply := json.loads(worker.stdout.readline())) is None:
                    waiting.clear()
                else:
                    rho, lower, upper = reply
                    found[k] = LeafBound(leaf.y, rho, Interval(_fraction(lower), _fraction(upper)))

    with ThreadPoolExecutor(count) as threads, ExitStack() as cleanup:
        feeding = []
        with suppress(OSError, RuntimeError):  # the system may refuse a process or a thread
            for _ in range(count):
                cleanup.callback(_stop, worker := _start())
                feeding.append(threads.submit(feed, worker))
        for k in range(len(leaves)):
            while k not in found and wait(feeding, timeout=0.05).not_done:
                pass
            yield found.pop(k, None)


def serve() -> None:
    """A worker's life: answer each leaf with its ρ and its enclosure, or with null if it is faulty."""
    problem, steps = strict_json.loads(sys.stdin.readline())
    root = reduce(decode_problem(problem), [decode_linear(step, "a range step") for step in steps]).form
    for line in sys.stdin:
        try:
            bound = leaf_bound(root, decode_matrix_leaf(strict_json.loads(line)))
            reply = [bound.rho, *([hex(end.numerator), hex(end.denominator)] for end in bound.lambda_min)]
        except (InputError, ProofError):
            reply = None
        print(json.dumps(reply), flush=True)


def _start() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START, *map(os.fspath, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | ONE_THREAD,
    )


def _stop(worker: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), worker:  # leaving it closes the pipes and waits
        worker.kill()


def _line(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode() + b"\n"


def _fraction(pair: list[str]) -> Fraction:
    return Fraction(int(pair[0], 16), int(pair[1], 16))

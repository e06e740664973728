"""The kernel and the elaborator, each in a process of its own. Only the kernel's status can be 0."""

import os
import resource
import subprocess
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

KERNEL = Path(__file__).resolve().parents[2] / "build" / "proven" / "kernel"
STOPPED = "was stopped, perhaps for want of memory"


def with_deep_stack() -> None:
    """The kernel's recursion is as deep as a polynomial has variables."""
    most = resource.getrlimit(resource.RLIMIT_STACK)[1]
    resource.setrlimit(resource.RLIMIT_STACK, (most, most))


def elaborator(certificate: Path, precise: bool, pipe: int) -> tuple[bool, str, bool]:
    """None of its code is loaded before all that it prints goes to the kernel."""
    os.dup2(pipe, 1)
    from .elaborator.certificate import write_proof

    return write_proof(certificate, precise)


def attempt(certificate: Path, about: Path, precise: bool) -> tuple[int, str, bool]:
    """The status, the reason or the theorem, and whether more digits could change them."""
    command, pipe = [KERNEL, about], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, preexec_fn=with_deep_stack) as kernel:
        assert kernel.stdin
        with ProcessPoolExecutor(1, get_context("fork")) as pool:
            job = pool.submit(elaborator, certificate, precise, kernel.stdin.fileno())
        line = kernel.communicate()[0].strip()
    if kernel.returncode not in (0, 1, 2) or not line:
        return 2, f"the kernel {STOPPED}, with the status {kernel.returncode}", False
    if kernel.returncode != 1:
        return kernel.returncode, line, False
    is_malformed, reason, has_rounded = (True, f"the elaborator {STOPPED}", False) if job.exception() else job.result()
    return 2 if is_malformed else 1, " ".join(reason.split()) or line, has_rounded and not is_malformed


def prove(certificate: Path, about: Path | None = None) -> tuple[int, str]:
    """The status, and the theorem or the reason why there is none. Tests try the proof on the claim of `about`."""
    if not KERNEL.exists():
        return 2, "the kernel is not built: run `make proven`, which needs Coq"
    status, line, may_improve = attempt(certificate, about or certificate, precise=False)
    return attempt(certificate, about or certificate, precise=True)[:2] if may_improve else (status, line)

"""The kernel as a process, with the elaborator's proof piped into it."""

import resource
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from ..checker.basics import Malformed, NotProven
from .elaborator.certificate import elaborate
from .elaborator.terms import Writer

KERNEL = Path(__file__).resolve().parents[2] / "build" / "proven" / "kernel"


def with_deep_stack() -> None:
    """The kernel's recursion is as deep as a polynomial has variables."""
    most = resource.getrlimit(resource.RLIMIT_STACK)[1]
    resource.setrlimit(resource.RLIMIT_STACK, (most, most))


def attempt(certificate: Path, about: Path, precise: bool) -> tuple[int, str, bool]:
    """The status, the reason or the theorem, and whether more digits could change them."""
    command, pipe = [KERNEL, about], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, preexec_fn=with_deep_stack) as kernel:
        assert kernel.stdin
        out, failure = Writer(kernel.stdin.write, precise), None
        try:
            with certificate.open("rb") as file, suppress(BrokenPipeError):
                elaborate(file, out)
        except (Malformed, OSError, UnicodeError, RecursionError, MemoryError) as error:
            failure = 2, str(error) or "out of memory"
        except NotProven as error:
            failure = 1, str(error)
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:  # it checks little, as the kernel will
            failure = 1, f"no proof could be made of it ({type(error).__name__}: {error})"
        line = kernel.communicate()[0].strip()
    if kernel.returncode not in (0, 1, 2) or not line:
        return 2, f"the kernel was stopped with the status {kernel.returncode}, perhaps for want of memory", False
    status, line = failure if failure and kernel.returncode == 1 else (kernel.returncode, line)
    return status, line, status == 1 and out.has_rounded


def prove(certificate: Path, about: Path | None = None) -> tuple[int, str]:
    """The status, and the theorem or the reason why there is none. Tests try the proof on the claim of `about`."""
    if not KERNEL.exists():
        return 2, "the kernel is not built: run `make proven`, which needs Coq"
    sys.set_int_max_str_digits(0)
    status, line, may_improve = attempt(certificate, about or certificate, precise=False)
    return attempt(certificate, about or certificate, precise=True)[:2] if may_improve else (status, line)

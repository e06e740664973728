"""Choosing the device."""

import ctypes
import re
import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

from certlb.problem.arrays import Floats
from certlb.problem.errors import InputError, printable

NAMES = re.compile(r"auto|cpu|cuda(:(0|[1-9][0-9]{0,2}))?")
SLOWEST_STEP = 0.04  # seconds on the host, beyond which a solve's few hundred steps repay starting a GPU
LEAST_SECONDS = 12.0  # that must be left, of which loading PyTorch and CUDA takes a third


@dataclass(frozen=True)
class Device:
    name: str | None = None  # PyTorch's; None for NumPy on the host
    model: str = ""

    def put(self, a: Floats) -> Floats:
        if self.name is None:
            return a
        import array_api_compat.torch as xp

        return xp.asarray(a, device=self.name)


HOST = Device()


def projection_seconds(order: float) -> float:
    """About a step's time on an H100, from its rated speeds, with its share of the decompositions."""
    return 3e-3 + 4e-10 * order**2 + 1.2e-13 * order**3


def choose(name: str, step_seconds: float, seconds_left: float) -> Device:
    """The device that a user has named, for steps that take so long on the host; InputError if there is none."""
    if name != "auto":
        return find(name)
    if step_seconds > SLOWEST_STEP and seconds_left > LEAST_SECONDS:
        with suppress(OSError, InputError):
            ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")  # far quicker to miss than PyTorch
            return find("cuda")
    return HOST


@cache
def find(name: str) -> Device:
    if name == "cpu":
        return HOST
    try:
        import array_api_compat  # noqa: F401
        import torch
    except (ImportError, OSError) as error:
        cause = f"{name} needs PyTorch and array-api-compat, which certlb's extra `gpu` installs: {first_line(error)}"
        raise InputError(f"the device {cause}") from None
    with warnings.catch_warnings(action="ignore"):
        present = torch.cuda.device_count() if torch.cuda.is_available() else 0
    if int(name.partition(":")[2] or 0) >= present:
        found = f"finds only {present}, counted from 0" if present else "finds no GPU"
        raise InputError(f"there is no device {name}: PyTorch {torch.__version__} {found}")
    return Device(name, torch.cuda.get_device_name(name))


def first_line(error: BaseException) -> str:
    return printable(str(error).strip().partition("\n")[0].partition(". ")[0], 200)

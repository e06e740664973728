"""The one command that is most likely to narrow a solve's gap."""

import math
import os
import shlex
import subprocess
from fractions import Fraction
from typing import Any

import click

from certlb.api.result import Result
from certlb.runtime.watch import Status

CLOSED = 1e-6  # a relative gap that is not worth another run, unless the user has asked for less
MORE_TIME, LEAST_SECONDS = 4, 60  # for the next run: a multiple of this one's time, and the least
_THIS_RUN_ONLY = ("file", "solution", "target", "plot", "overwrite", "plain", "penalty", "method", "as_json", "quiet")


def next_command(context: click.Context, result: Result, certificate: str | None) -> str | None:
    """This run's command, changed to go on from its certificate. None if there is no gap, or nothing left to try."""
    options = dict(context.params)
    closed = result.relative_gap is not None and result.relative_gap <= (options["tolerance"] or CLOSED)
    if (result.status == Status.TOLERANCE and closed) or result.gap == 0 or not isinstance(result.bound, Fraction):
        return None
    if (step := _step(options, result)) is None:
        return None
    options |= {"output": certificate or options["output"], "resume": certificate is not None} | step
    words = ["certlb", "solve", os.path.join(os.curdir, file) if (file := options["file"]).startswith("-") else file]
    for option in context.command.params:
        value = options[str(option.name)]
        if option.name in _THIS_RUN_ONLY or value is None or value == option.default:
            continue
        if isinstance(value, bool):
            words += (option.opts if value else option.secondary_opts)[-1:]
        else:
            words += [option.opts[-1], _word(value)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _step(options: dict[str, Any], result: Result) -> dict[str, Any] | None:
    """The options to change."""
    seconds = max(LEAST_SECONDS, options["time_limit"] or 0, MORE_TIME * result.seconds)
    longer = {"time_limit": LEAST_SECONDS * math.ceil(seconds / LEAST_SECONDS) if seconds < math.inf else None}
    if result.status in (Status.INTERRUPTED, Status.TARGET) or options["plain"]:
        return {}
    if result.status == Status.GAP:
        return longer | {"gap": None}
    held_back = options["cuts"] is False or options["branch"] is False
    has_tried_all = not held_back and (options["branch"] or options["time_limit"] or options["gap"] is not None)
    if result.status == Status.TIME_LIMIT:
        return longer
    return None if has_tried_all else longer | {"cuts": None, "branch": None}


def _word(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)

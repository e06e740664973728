"""The one command that is most likely to narrow a solve's gap."""

import os
import shlex
import subprocess

import click

from certlb.api.advice import next_step
from certlb.api.result import Result

_THIS_RUN_ONLY = ("files", "solution", "target", "plot", "overwrite", "plain", "penalty", "method", "as_json", "quiet")


def next_command(context: click.Context, result: Result, certificate: str | None) -> str | None:
    """This run's command, changed to go on from its certificate. None if there is no gap, or nothing left to try."""
    options = dict(context.params)
    if (step := next_step(options, result.status, result.bound, result.seconds)) is None:
        return None
    options |= {"output": certificate or options["output"], "resume": certificate is not None} | step
    (file,) = options["files"]
    words = ["certlb", "solve", os.path.join(os.curdir, file) if file.startswith("-") else file]
    for option in context.command.params:
        value = options[str(option.name)]
        if option.name in _THIS_RUN_ONLY or value in (None, (), option.default):
            continue
        if isinstance(value, bool):
            words += (option.opts if value else option.secondary_opts)[-1:]
        else:
            words += [option.opts[-1], _word(value)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _word(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)

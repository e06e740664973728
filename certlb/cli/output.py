"""Where the commands' text goes: results to standard output, all else to standard error. Imports nothing slow."""

import json
import os
import re
import sys
from collections.abc import Mapping
from enum import IntEnum

import click

from certlb.problem.errors import printable
from certlb.runtime.streams import is_terminal, write

JSON_PRINTED = "json_printed"
_LABEL_WIDTH = 13


class Exit(IntEnum):
    PROVEN = 0
    NOT_PROVEN = 1
    ERROR = 2
    UNDECIDED = 3
    INTERRUPTED = 130  # before there was any result


def say(line: str = "") -> None:
    write(sys.stdout, line + "\n")


def field(label: str, *lines: str | None) -> None:
    """Those lines of a report that say anything, with the label before the first. They may hold text from a file."""
    for k, line in enumerate(filter(None, lines)):
        say(f"{'' if k else label:<{_LABEL_WIDTH}}{untrusted(line)}")


def complain(*messages: str, prefix: str = "error: ") -> None:
    """A line for each. They may hold text from a file."""
    for message in messages:
        write(sys.stderr, f"{prefix}{untrusted(message)}\n")


def warn(*messages: str) -> None:
    complain(*messages, prefix="warning: ")


def print_json(data: Mapping[str, object]) -> None:
    """The one object of --json. An error after this goes to standard error alone."""
    if context := click.get_current_context(silent=True):
        context.ensure_object(dict)[JSON_PRINTED] = True
    say(json.dumps(data, allow_nan=False))


def untrusted(text: str) -> str:
    """On one line and without the verdict's word, so that not even a terminal's wrapping makes a verdict line of it."""
    return re.sub("V(?=ERIFIED)", r"\\x56", printable(text, 50_000))


def styled(text: str, colour: str) -> str:
    """In colour on a terminal, unless NO_COLOR is set."""
    wanted = is_terminal(sys.stdout) and not os.environ.get("NO_COLOR")
    return click.style(text, fg=colour, bold=True) if wanted else text

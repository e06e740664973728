"""The `certlb` command: finding the subcommand, and turning whatever happens into a message and an exit status."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

import click

from certlb import __version__
from certlb.cli.output import JSON_PRINTED, Exit, complain, print_json, untrusted
from certlb.cli.process import hold_interrupts, tolerate_any_encoding
from certlb.problem.errors import InputError, ProofError
from certlb.runtime.signals import answering
from certlb.runtime.streams import announced, is_terminal, write

_COMMANDS = {  # the module that defines each under its own name, and what it does
    "solve": ("solve", "Bound the optimum of a problem, or of many, and write certificates."),
    "verify": ("verify", "Prove the claims of certificates."),
    "show": ("show", "Print a problem, or a certificate's problem, as it was read."),
    "audit": ("audit", "Confirm or refute a claimed value, or a table of them."),
    "export": ("exchange", "Write a problem's relaxation for another solver."),
    "certify": ("exchange", "Make a certificate from another solver's dual solution."),
}
_FOR_AMPL = "ampl"  # the command behind `certlb STUB -AMPL`


class _App(click.Group):
    """Imports a subcommand only to run it."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in (*_COMMANDS, _FOR_AMPL):
            return None
        module = _COMMANDS[cmd_name][0] if cmd_name in _COMMANDS else cmd_name
        with hold_interrupts():
            command: click.Command = getattr(import_module(f"certlb.cli.{module}"), cmd_name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        watched = args[0] == "solve" and is_terminal(sys.stderr) and {"-q", "--quiet"}.isdisjoint(args)
        with announced("starting", quiet=not watched):
            return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, purpose) for name, (_, purpose) in _COMMANDS.items()])

    def main(self, args: Sequence[str] | None = None, prog_name: str | None = None, **extra: Any) -> NoReturn:  # type: ignore[override]
        words = list(sys.argv[1:] if args is None else args)
        if "-AMPL" in words[1:] and words[0] not in _COMMANDS:
            words.insert(0, _FOR_AMPL)
        state: dict[str, bool] = {}
        tolerate_any_encoding()
        try:
            with warnings.catch_warnings(action=None if sys.warnoptions else "ignore"), answering():
                status = super().main(words, prog_name, standalone_mode=False, obj=state, **extra)
        except (Exception, KeyboardInterrupt) as error:
            if os.environ.get("CERTLB_TRACEBACK"):
                raise
            for note in getattr(error.__cause__ if isinstance(error, click.Abort) else error, "__notes__", ()):
                complain(note, prefix="note: ")  # such as where a file was kept
            status, message = _explain(error)
            if isinstance(error, click.ClickException):
                write(sys.stderr, _usage(error, message) + "\n")
            else:
                complain(message)
            options = words[: words.index("--")] if "--" in words else words
            if "--json" in options and not state.get(JSON_PRINTED):
                _print_failure(words[0], message)
        sys.exit(int(status or 0))


def _explain(error: BaseException) -> tuple[Exit, str]:
    if isinstance(error, click.Abort | KeyboardInterrupt):
        return Exit.INTERRUPTED, "interrupted"
    if isinstance(error, click.ClickException):
        message = error.format_message()
    elif isinstance(error, InputError | ProofError):
        message = str(error)
    elif isinstance(error, MemoryError):
        message = "there is not enough memory"
    elif isinstance(error, OSError) and error.strerror:
        message = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    else:
        message = f"internal error, {type(error).__name__}: {error} (CERTLB_TRACEBACK=1 shows where)"
    return Exit.ERROR, untrusted(message)


def _usage(error: click.ClickException, message: str) -> str:
    if isinstance(error, click.exceptions.NoArgsIsHelpError):
        return error.format_message()
    context = getattr(error, "ctx", None)
    return f"error: {message}\nSee '{context.command_path if context else 'certlb'} --help'."


def _print_failure(command: str, message: str) -> None:
    keys: dict[str, dict[str, object]] = {"verify": {"valid": False, "reason": message}, "solve": {"status": "error"}}
    try:
        print_json({"error": message, **keys.get(command, {})})
    except OSError as error:
        complain(_explain(error)[1])


@click.group(
    "certlb",
    cls=_App,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="""\b
Examples:
  certlb solve nug12.dat -o nug12.json
  certlb verify nug12.json --instance nug12.dat
  certlb audit nug12.dat --claim 568
  certlb model.nl -AMPL time_limit=60    (as Pyomo, JuMP and AMPL call it)

Exit status: 0 proven or confirmed, 1 not proven or refuted, 2 an error in the input or the usage, 3 undecided.""",
)
@click.version_option(__version__, "-v", "--version", message="certlb %(version)s")
def app() -> None:
    """Certified bounds for QAP, QUBO, max-cut and other quadratic problems."""

"""The `sdr-pws` command: one small module a command, each imported only when it is needed."""

import importlib
import io
import os
import re
import sys
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from sdr_pws import __version__
from sdr_pws.errors import InputError
from sdr_pws.safetext import one_line

# Each command's name and its "module:attribute" in this package, in the order of --help. The attribute is a function
# with typer's annotations, or a `typer.Typer` of subcommands. Help is plain text, never markup, and a paragraph
# of it that has an indented line or one that starts with `sdr-pws` keeps its line breaks.
COMMANDS: dict[str, str] = {
    "decode": "decode:decode",
    "listen": "listen:listen",
    "scan": "scan:scan",
    "record": "record:record",
    "devices": "devices:devices",
    "history": "history:app",
    "coverage": "coverage:coverage",
    "collect": "collect:collect",
    "batch": "batch:batch",
    "profiles": "profiles:profiles",
    "simulate": "simulate:simulate",
    "inspect": "inspect:inspect",
}

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130


def _keep_examples(text: str | None) -> str | None:
    """Mark the paragraphs that hold commands, so that they are not rewrapped."""
    if text is None:
        return None
    return "\n\n".join(
        f"\b\n{paragraph}" if "\b" not in paragraph and re.search(r"^(  |sdr-pws )", paragraph, re.M) else paragraph
        for paragraph in text.split("\n\n")
    )


def _plain_help(command: Any) -> Any:
    command.rich_markup_mode = None
    command.help, command.epilog = _keep_examples(command.help), _keep_examples(command.epilog)
    for subcommand in getattr(command, "commands", {}).values():
        _plain_help(subcommand)
    return command


class _LazyCommands(TyperGroup):
    def list_commands(self, ctx: Any) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in COMMANDS:
            return None
        module, attribute = COMMANDS[cmd_name].split(":")
        target = getattr(importlib.import_module(f"{__name__}.{module}"), attribute)
        if isinstance(target, typer.Typer):
            command: Any = typer.main.get_group(target)
        else:
            single = typer.Typer(add_completion=False, rich_markup_mode=None)
            single.command()(target)
            command = typer.main.get_command(single)
        command.name = cmd_name
        return _plain_help(command)


# Plain help, because importing rich would take longer than all the rest of --help.
app = typer.Typer(
    cls=_LazyCommands,
    add_completion=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version and exit.")] = False,
) -> None:
    """Receive LTE public warnings with a software-defined radio, and see what a handset would do with them.

    \b
    Examples:
      sdr-pws decode captures/wpas-1m4.sigmf-meta
      sdr-pws scan --country Canada
      sdr-pws listen --freq 739M
    """
    if version:
        print(f"sdr-pws {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def _complain(message: str) -> int:
    print(f"sdr-pws: {one_line(message)}", file=sys.stderr)
    return EXIT_BAD_INPUT


def _run(arguments: list[str]) -> int:
    command = typer.main.get_command(app)
    try:
        try:
            with command.make_context("sdr-pws", arguments) as context:
                command.invoke(context)
        finally:
            sys.stdout.flush()
    except typer.Exit as done:
        return done.exit_code
    except (KeyboardInterrupt, typer.Abort):
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        # The reader has all that it wants. Python flushes once more as it exits, and that must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except InputError as error:
        return _complain(str(error))
    except OSError as error:
        return _complain(f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error))
    except Exception as error:
        # A wrong call. Its class is click's or typer's private copy of it, by typer's version.
        if not hasattr(error, "format_message"):
            raise
        path = getattr(getattr(error, "ctx", None), "command_path", "sdr-pws")
        return _complain(f"{error.format_message()} (see {path} --help)")
    return 0


def main() -> NoReturn:
    """Run the command line. Whatever the user got wrong is one line on standard error and exit status 2."""
    # Our matrices are tiny, so the threads of BLAS would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    sys.exit(_run(sys.argv[1:]))

"""The options that every command on a case takes, and how a command's failure becomes an exit status."""

import inspect
import json
import logging
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

from drpdee_cli.cli.messages import Messages, say
from drpdee_cli.errors import InputError, RunError

if TYPE_CHECKING:
    from drpdee_cli.case.case import Case

BAD_INPUT, FAILED, INTERRUPTED = 2, 1, 130


@dataclass
class Call:
    """What the user typed. Each field is an argument of every command that takes a case."""

    case_file: Annotated[Path, typer.Argument(metavar="CASE.yaml", help="The case file.", show_default=False)]
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Run directory.", show_default="runs/<name>")] = None
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Set a dotted key to a YAML value; null removes it. Repeatable."
        ),
    ] = None
    workers: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Threads.", show_default="the CPUs this process may use")
    ] = None
    force: Annotated[bool, typer.Option("--force", help="Redo what is up to date.")] = False
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress; warnings and errors remain.")] = False
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")] = False
    debug: Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")] = False

    def __post_init__(self) -> None:
        self.stdout: TextIO = sys.stdout
        self.listener = Messages(self.quiet)

    @cached_property
    def case(self) -> "Case":
        """The checked case, with the settings applied."""
        from drpdee_cli.case.loader import load_case

        return load_case(self.case_file, self.settings or ())

    @property
    def folder(self) -> Path:
        """The run directory."""
        return self.out or self.case.default_folder

    def print_json(self, data: Any) -> None:
        """Write the command's result to stdout as JSON."""
        print(json.dumps(data, indent=2), file=self.stdout)


def case_command(command: Callable[..., None]) -> Callable[..., None]:
    """Turn `command(call, its own options...)` into a typer command that takes the common options too."""
    common = list(inspect.signature(Call).parameters.values())
    specific = list(inspect.signature(command, eval_str=True).parameters.values())[1:]

    def wrapper(**arguments: Any) -> None:
        call = Call(**{field.name: arguments.pop(field.name) for field in fields(Call)})
        # A print in the user's own model must not end up in the result.
        with exit_status(call.debug), redirect_stdout(sys.stderr):
            command(call, **arguments)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (common[0], *specific, *common[1:])]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    wrapper.__name__, wrapper.__doc__ = command.__name__, command.__doc__
    return wrapper


@contextmanager
def exit_status(debug: bool = False) -> Iterator[None]:
    """Report any failure in one message, and leave with the status that scripts expect."""
    # Dask logs a traceback for each lost connection, beside the error that it raises.
    logging.disable(logging.NOTSET if debug else logging.CRITICAL)
    try:
        yield
    except (typer.Exit, BrokenPipeError):
        raise
    except (Exception, KeyboardInterrupt) as error:
        if debug:
            traceback.print_exc()
        status, message = _verdict(error)
        say(message, "interrupted" if status == INTERRUPTED else "error")
        raise typer.Exit(status) from None
    finally:
        logging.disable(logging.NOTSET)


def _verdict(error: BaseException) -> tuple[int, str]:
    # A signal that arrives inside compiled code comes out wrapped in a SystemError.
    cause: BaseException | None = error
    while cause:
        if isinstance(cause, KeyboardInterrupt):
            return INTERRUPTED, "finished work is kept; run the same command again to go on"
        cause = cause.__cause__ or cause.__context__
    if isinstance(error, InputError):
        return BAD_INPUT, str(error)
    if isinstance(error, RunError | OSError):
        return FAILED, str(error)
    if isinstance(error, MemoryError):
        return FAILED, f"out of memory. {error} Use fewer paths or workers; `drpdee check` estimates the need."
    return FAILED, f"{type(error).__name__}: {error}. This is unexpected; run again with --debug to see where."

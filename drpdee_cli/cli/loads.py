"""The command that writes loads for a solver that the product cannot call."""

from enum import StrEnum
from typing import Annotated

import typer

from drpdee_cli.cli.options import Call, case_command
from drpdee_cli.cli.writing import print_files


class LoadFormat(StrEnum):
    """The formats of `loads`."""

    TEXT = "text"
    VALUES = "values"
    NPZ = "npz"
    MAT = "mat"


_FORMAT_HELP = "text: a file of times and values for each path; values: without the times; npz, mat: one file."


@case_command
def loads(
    call: Call,
    form: Annotated[LoadFormat, typer.Option("--format", case_sensitive=False, help=_FORMAT_HELP)] = LoadFormat.TEXT,
) -> None:
    """Write the loads and parameters of a samples model, to be run elsewhere."""
    from drpdee_cli.commands.loads import write_loads

    print_files(call, write_loads(call.case, form.value, call.force))
    call.listener.note("Next: run your solver on each load, then `drpdee run` reads the results.")

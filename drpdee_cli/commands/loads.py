"""Writing the loads and parameters of a samples model, for a solver that the product cannot call."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from drpdee_cli.assembly import Problem, build_problem
from drpdee_cli.case.case import Case
from drpdee_cli.case.loader import load_case
from drpdee_cli.case.outside import LOADS_MANIFEST, SamplesModel
from drpdee_cli.errors import InputError
from drpdee_cli.external.manifest import Manifest, fingerprint
from drpdee_cli.external.workspace import Job, LoadWriter
from drpdee_cli.formats.atomic import replacing
from drpdee_cli.formats.writing import write_csv, write_mat, write_npz

_BLOCK = 256


def write_loads(case: Case, form: str = "text", force: bool = False) -> list[Path]:
    """Write each path's load and parameters into `model.loads`, and return the files.

    `form` is `text` or `values` for a file for each path, with or without times, or `npz` or `mat` for one of all.
    """
    if not isinstance(case.model, SamplesModel) or case.model.loads is None:
        raise case.refuse("model", "to write loads, give `type: samples` and the folder for them as `loads`")
    problem, folder = build_problem(case), case.model.loads
    manifest = Manifest(folder, [fingerprint(job) for job in _jobs(problem)])
    if (folder / LOADS_MANIFEST).exists() and not force and not manifest.extends(Manifest.read(folder)):
        raise InputError(
            f"{folder} holds other loads, or more, and results may have been computed from them. "
            "Name another folder in model.loads, or add --force to replace them."
        )
    folder.mkdir(parents=True, exist_ok=True)
    for earlier in (folder / LOADS_MANIFEST, *folder.glob("load-[0-9][0-9][0-9][0-9]*.txt")):
        earlier.unlink(missing_ok=True)
    files = _write_texts(problem, folder, form) if form in ("text", "values") else _write_arrays(problem, folder, form)
    if case.model.parameters:
        files.append(folder / "parameters.csv")
        rows = ([job.number, *job.parameters.values()] for job in _jobs(problem))
        write_csv(files[-1], ["path", *case.model.parameters], rows)
    return [*files, manifest.write()]  # last, so that a folder with a manifest is complete


def prepare_example(case_file: Path) -> None:
    """Make the results of the samples example as a user would: write the loads, then run a solver on them."""
    write_loads(load_case(case_file), force=True)
    subprocess.run([sys.executable, "-B", case_file.with_name("samples_batch.py")], check=True)


def _jobs(problem: Problem) -> Iterator[Job]:
    assert problem.outside
    paths = range(problem.case.simulate.paths)
    for start in paths[::_BLOCK]:
        batch = problem.batch("simulate", paths[start : start + _BLOCK])
        yield from problem.outside.jobs(batch, problem.load(batch.values))[0]


def _write_texts(problem: Problem, folder: Path, form: str) -> list[Path]:
    assert problem.outside
    writer, files = LoadWriter(problem.outside.grid), []
    for job in _jobs(problem):
        files.append(folder / f"load-{job.number:04}.txt")
        files[-1].write_text(writer.texts(job.load)[form == "values"])
    return files


def _write_arrays(problem: Problem, folder: Path, form: str) -> list[Path]:
    assert problem.outside
    arrays = {"t": problem.outside.grid.times, "load": np.array([job.load for job in _jobs(problem)]).T}
    with replacing(folder / f"loads.{form}") as temporary:
        (write_mat if form == "mat" else write_npz)(temporary, arrays)
    return [folder / f"loads.{form}"]

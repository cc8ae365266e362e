"""Writing the loads and parameters of a samples model, for a solver that the product cannot call."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import cast

import numpy as np

from drpdee_cli.assembly import build_problem
from drpdee_cli.case.case import Case
from drpdee_cli.case.loader import load_case
from drpdee_cli.case.outside import SamplesModel
from drpdee_cli.errors import InputError
from drpdee_cli.external.analyser import Outside
from drpdee_cli.external.manifest import Manifest, fingerprint
from drpdee_cli.external.setup import LOADS_MANIFEST
from drpdee_cli.external.workspace import Job, LoadWriter
from drpdee_cli.formats.atomic import replacing
from drpdee_cli.formats.writing import write_csv, write_mat, write_npz

_BLOCK = 256  # loads in memory at once


def write_loads(case: Case, form: str = "text", force: bool = False) -> list[Path]:
    """Write each path's load and parameters into `model.loads`, and return the files.

    `form` is `text` or `values` for a file for each path, with or without times, or `npz` or `mat` for one of all.
    """
    if not isinstance(case.model, SamplesModel) or case.model.loads is None:
        raise case.refuse("model", "to write loads, give `type: samples` and the folder for them as `loads`")
    model, folder, paths = cast(Outside, build_problem(case).analyser), case.model.loads, range(case.simulate.paths)
    manifest = Manifest(folder, [fingerprint(job) for job in _jobs(model, paths)])
    if (folder / LOADS_MANIFEST).exists() and not force and not manifest.extends(Manifest.read(folder)):
        raise InputError(
            f"{folder} holds other loads, or more, and results may have been computed from them. "
            "Name another folder in model.loads, or add --force to replace them."
        )
    folder.mkdir(parents=True, exist_ok=True)
    for earlier in (folder / LOADS_MANIFEST, *folder.glob("load-[0-9][0-9][0-9][0-9]*.txt")):
        earlier.unlink(missing_ok=True)
    files = (
        _write_texts(model, paths, folder, form)
        if form in ("text", "values")
        else _write_arrays(model, paths, folder, form)
    )
    if case.model.parameters:
        files.append(folder / "parameters.csv")
        rows = ([job.number, *job.parameters.values()] for job in _jobs(model, paths))
        write_csv(files[-1], ["path", *case.model.parameters], rows)
    return [*files, manifest.write()]  # last, so that a folder with a manifest is complete


def prepare_example(case_file: Path) -> None:
    """Make the results of the samples example as a user would: write the loads, then run a solver on them."""
    write_loads(load_case(case_file), force=True)
    subprocess.run([sys.executable, "-B", case_file.with_name("samples_batch.py")], check=True)


def _jobs(model: Outside, paths: range) -> Iterator[Job]:
    for start in paths[::_BLOCK]:
        batch = model.batch("simulate", paths[start : start + _BLOCK])
        yield from model.jobs(batch)[0]


def _write_texts(model: Outside, paths: range, folder: Path, form: str) -> list[Path]:
    writer, files = LoadWriter(model.grid), []
    for job in _jobs(model, paths):
        files.append(folder / f"load-{job.number:04}.txt")
        files[-1].write_text(writer.texts(job.load)[form == "values"])
    return files


def _write_arrays(model: Outside, paths: range, folder: Path, form: str) -> list[Path]:
    arrays = {"t": model.grid.times, "load": np.array([job.load for job in _jobs(model, paths)]).T}
    with replacing(folder / f"loads.{form}") as temporary:
        (write_mat if form == "mat" else write_npz)(temporary, arrays)
    return [folder / f"loads.{form}"]

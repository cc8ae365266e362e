"""Running the user's solver for one path, and keeping what it found."""

import shutil
import tempfile
import zipfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from drpdee_cli.errors import InputError, RunError
from drpdee_cli.external.motion import Motion, Piece, TimeGrid, on_grid
from drpdee_cli.external.processes import Processes
from drpdee_cli.external.setup import QUANTITIES, SolverSetup
from drpdee_cli.external.workspace import Job, Workspace
from drpdee_cli.formats.atomic import replacing
from drpdee_cli.formats.histories import read_analysis
from drpdee_cli.formats.rows import NoNumbers, read_rows
from drpdee_cli.formats.writing import write_npz

LOG_FILE = "solver.log"
_LOG_LINES, _LOG_BYTES = 15, 4000  # enough for a traceback, without burying the message
# A solver that has never once succeeded is more likely broken than a structure that always collapses.
_FAILURES_WITHOUT_A_SUCCESS = 12


class Solver:
    """Runs analyses from any thread. With a `run_folder`, each finished one is kept there under its inputs' key."""

    count = None

    def __init__(self, model: SolverSetup, grid: TimeGrid, run_folder: Path | None) -> None:
        self._model, self._grid = model, grid
        self._kept = run_folder.absolute() / "analyses" if run_folder else None
        self._work = run_folder.absolute() / "work" if run_folder else None
        self._workspace, self._processes = Workspace(model, grid), Processes()
        self._successes = self._failures = 0

    def motion(self, index: int, job: Job | None) -> Motion:
        """The job's result, run now or kept from before. It has a fault only if the case counts that as a collapse."""
        assert job
        whole, failed = self._kept_files(job)
        motion = _load(whole) or _load(failed)
        if motion is None:
            motion = self._run_with_retries(job)
            if file := failed if motion.fault else whole:
                _keep(file, motion)
        self._count(job, motion)
        return motion

    def close(self) -> None:
        """End the analyses that are running."""
        self._processes.close()

    def _kept_files(self, job: Job) -> tuple[Path | None, Path | None]:
        """Where a success and a collapse are kept. A collapse stands only for this time limit and these retries."""
        if not self._kept:
            return None, None
        key, model = self._workspace.key(job), self._model
        failed = self._kept / f"{key}.failed-{model.retries}-{model.timeout or 0:g}.npz"
        return self._kept / f"{key}.npz", failed if model.may_collapse else None

    def _count(self, job: Job, motion: Motion) -> None:
        if not motion.fault:
            self._successes += 1
            return
        self._failures += 1
        if not self._model.may_collapse:
            raise RunError(
                f"the analysis of path {job.number} failed: {motion.fault}\nIt may be a collapse, so it cannot be left "
                "out. Mend the model and run again, or set model.on-failure: collapse to count it as a failure."
            )
        if not self._successes and self._failures >= _FAILURES_WITHOUT_A_SUCCESS:
            raise RunError(
                f"all {self._failures} analyses so far have failed, path {job.number} because {motion.fault}\nThat is "
                f"not counted as collapse. Mend the solver; if that changes none of its files, delete {self._kept}."
            )

    def _run_with_retries(self, job: Job) -> Motion:
        for attempt in range(self._model.retries + 1):
            try:
                motion, folder = self._run(job)
            except OSError as error:
                raise RunError(
                    f"cannot write the work folder of path {job.number}: {error}. Free some space."
                ) from None
            if motion.fault and attempt == self._model.retries:
                return replace(motion, fault=f"{motion.fault}. {_log_ending(folder / LOG_FILE)}")
            if motion.fault or not self._model.keep_folders:
                shutil.rmtree(folder, ignore_errors=True)
            if not motion.fault:
                break
        return motion

    def _run(self, job: Job) -> tuple[Motion, Path]:
        # A new folder every time: no output can be left over from an earlier try, or come from a killed job's solver.
        if self._work:
            self._work.mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=f"path-{job.number:04}-", dir=self._work))
        try:
            command = self._workspace.prepare(folder, job)
            fault = self._processes.run(command, folder / LOG_FILE, self._model.timeout)
        except (KeyboardInterrupt, InputError):
            shutil.rmtree(folder, ignore_errors=True)
            raise
        try:
            motion = self._read(folder)
        except InputError as error:
            if not fault:
                raise InputError(f"{error}\n{_log_ending(folder / LOG_FILE)}") from None
            motion = Motion.absent(self._model.dofs, fault)
        return replace(motion, fault=" and ".join(dict.fromkeys(filter(None, (fault, motion.fault))))), folder

    def _read(self, folder: Path) -> Motion:
        pieces: dict[str, list[Piece]] = {}
        rows = cache(read_rows)  # one file often holds every quantity
        for quantity, sources in self._model.sources.items():
            for source in sources:
                file = folder / source.file
                if not file.is_file():
                    return Motion.absent(self._model.dofs, f"it wrote no file {source.file}")
                try:
                    traces = read_analysis(file, source.choice, rows)
                except NoNumbers:
                    return Motion.absent(self._model.dofs, f"it wrote no numbers to {source.file}")
                pieces.setdefault(quantity, []).append(Piece(file, traces, source.scale))
        return on_grid(pieces, self._grid, self._model.dofs)


def _log_ending(log: Path) -> str:
    with log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - _LOG_BYTES))
        lines = [line for line in file.read().decode(errors="replace").splitlines() if line.strip()][-_LOG_LINES:]
    shown = ("".join(character if character.isprintable() else " " for character in line) for line in lines)
    return f"Its log, {log}, " + ("ends:\n" + "\n".join(f"  | {line}" for line in shown) if lines else "is empty.")


def _keep(file: Path, motion: Motion) -> None:
    with replacing(file) as temporary:
        write_npz(temporary, motion.quantities | {"words": np.array([motion.fault, *motion.notes])})


def _load(file: Path | None) -> Motion | None:
    """A kept analysis, or None if there is none or it is damaged."""
    if file is None:
        return None
    try:
        with file.open("rb") as opened, np.load(opened) as kept:
            fault, *notes = map(str, kept["words"])
            return Motion({name: kept[name] for name in QUANTITIES if name in kept}, fault, tuple(notes))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None

"""Whole analyses of an external or samples model, in the form that the built-in models give them."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from drpdee_cli.assembly.variables import values_of
from drpdee_cli.case.outside import ExternalModel, SamplesModel
from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.compute.threads import thread_map
from drpdee_cli.excitation.load import Load
from drpdee_cli.external import checks
from drpdee_cli.external.kinematics import Rates, holds_noise, rates_under_known_load, rates_under_unknown_noise
from drpdee_cli.external.loads import LoadValues, load_values, white_intensity
from drpdee_cli.external.manifest import Manifest
from drpdee_cli.external.motion import Motion, TimeGrid
from drpdee_cli.external.recording import SignalRecorder
from drpdee_cli.external.samples import StoredPaths
from drpdee_cli.external.solver import Solver
from drpdee_cli.external.workspace import Job
from drpdee_cli.models.analysis import Batch, Histories
from drpdee_cli.probability.variables import RandomVariables

if TYPE_CHECKING:
    from drpdee_cli.case.case import Case

Say = Callable[[str], None]

_BLOCK = 64
_FEWEST_TIMES = 3
_COLLAPSE_FACTOR = 2.0


@dataclass(frozen=True)
class _Path:
    """One path's `tracks` (value, high, low[, velocity, acceleration]; times, signals), and its sums for the checks."""

    tracks: Array
    collapsed: float
    sums: Array | None


class Outside:
    """A model that the product cannot see inside. Its state is taken to be [displacements, velocities]."""

    def __init__(self, case: Case, variables: RandomVariables) -> None:
        assert isinstance(case.model, ExternalModel | SamplesModel)
        self._case, self._model, self._variables = case, case.model, variables
        self.grid = TimeGrid(case.time.step, case.time.steps)
        self.participation: Array = np.broadcast_to(np.array(case.model.participation, float), case.model.dofs).copy()
        self.knows_loads = isinstance(case.model, ExternalModel) or case.model.loads is not None
        thresholds = [level for response in case.responses.values() for level in response.thresholds]
        self._collapse_level = _COLLAPSE_FACTOR * max(thresholds, default=0.0)
        self._lock = threading.Lock()
        self._source: Solver | StoredPaths | None = None
        self._manifest: Manifest | None = None
        self._slots: AbstractContextManager[Any] = nullcontext()
        self._workers = 1
        self._warn: Say = lambda message: None
        self._note: Say = lambda message: None

    def __reduce__(self) -> tuple[Any, ...]:
        return Outside, (self._case, self._variables)

    def attach(self, workers: int, warn: Say, note: Say) -> None:
        """Run up to `workers` analyses at once, however many threads ask for them, and report to a stage."""
        self._workers, self._slots, self._warn, self._note = workers, threading.Semaphore(workers), warn, note

    def close(self) -> None:
        """End any analysis that is still running."""
        if isinstance(self._source, Solver):
            self._source.close()

    @property
    def available(self) -> int | None:
        """How many paths exist, or None where any number can be run."""
        return (
            len(source)
            if isinstance(self._model, SamplesModel) and isinstance(source := self.source, StoredPaths)
            else None
        )

    @property
    def source(self) -> Solver | StoredPaths:
        """Where results come from. Getting it reads and checks the user's files, but runs nothing."""
        with self._lock:
            if self._source is None and isinstance(self._model, ExternalModel):
                self._source = Solver(self._model, self.grid, self._case.run_folder)
            elif self._source is None and isinstance(self._model, SamplesModel):
                self._manifest = Manifest.read(self._model.loads) if self._model.loads else None
                self._source = StoredPaths(self._model, self.grid, len(self._manifest) if self._manifest else None)
            assert self._source is not None
            return self._source

    def jobs(self, batch: Batch, load: Load) -> tuple[list[Job], LoadValues]:
        """What a solver needs for each path of a batch, and the loads in them."""
        loads = load_values(load, batch.keys, batch.noise)
        drawn = {
            name: np.broadcast_to(
                values_of(stated, f"model.parameters.{name}", self._variables, batch.values)[0], len(batch.ids)
            )
            for name, stated in self._model.parameters.items()
        }
        return [
            Job(int(path) + 1, loads.total[place], {name: float(values[place]) for name, values in drawn.items()})
            for place, path in enumerate(batch.ids)
        ], loads

    def analyse(self, batch: Batch, recorded: Indices, rates: bool, load: Load, signals: Array) -> Histories:
        """As `models.analysis.analyse`, with `signals` (signals, 2 dofs) over the displacements and velocities."""
        if (available := self.available) is not None and batch.ids.max() >= available:
            raise self._case.refuse("model", f"it has only {available} paths; ask for no more, or leave `paths` out")
        recorder = SignalRecorder(signals, np.asarray(recorded), self.grid.step, self._collapse_level)
        size = max(_BLOCK, 8 * self._workers)  # the loads of a whole batch could fill the memory
        paths: list[_Path] = []
        for block in (slice(start, start + size) for start in range(0, len(batch.ids), size)):
            paths += self._analyse_block(_some_paths(batch, block), load.take(block), recorder, rates)
        if sums := [path.sums for path in paths if path.sums is not None]:
            self._check(np.sum(sums, axis=0))
        tracks = np.stack([path.tracks for path in paths], axis=-1)
        collapsed = np.array([path.collapsed for path in paths])
        value, high, low, *rest = tracks
        velocity, acceleration = rest or (None, None)
        if acceleration is not None and np.isnan(acceleration).any():
            acceleration = None
        return Histories(self.grid.times[recorded], value, high, low, velocity, acceleration, collapsed)

    def _analyse_block(self, batch: Batch, load: Load, recorder: SignalRecorder, with_rates: bool) -> list[_Path]:
        jobs, loads = self.jobs(batch, load) if self.knows_loads else ([], None)
        intensity = white_intensity(load)

        def one(place: int) -> _Path:
            motion = self._motion(int(batch.ids[place]), jobs[place] if jobs else None)
            own = LoadValues(*(part[place] for part in loads)) if loads else None
            return self._record(motion, own, intensity, recorder, with_rates)

        return thread_map(one, range(len(batch.ids)), self._workers if isinstance(self.source, Solver) else 1)

    def _record(
        self, motion: Motion, load: LoadValues | None, intensity: Array, recorder: SignalRecorder, with_rates: bool
    ) -> _Path:
        step = self.grid.step
        collapse = min(max(motion.reached, 1), self.grid.steps) if motion.fault else None
        if motion.fault and motion.reached < _FEWEST_TIMES:
            rest = np.zeros((_FEWEST_TIMES, self._model.dofs))
            motion, rates = Motion({"displacement": rest}, motion.fault), Rates(rest, rest)
        elif load:
            total, white = (np.outer(part[: motion.reached], self.participation) for part in load)
            rates = rates_under_known_load(motion, total, white, step)
        else:
            driven = bool(intensity.any() and self.participation.any())
            rates = rates_under_unknown_noise(motion, driven, self._noisy_accelerations, step)
        tracks, sums = recorder.extremes(motion, rates, collapse), None
        if with_rates:
            tracks = np.concatenate([tracks, recorder.rates(rates, collapse)])
        if with_rates and not motion.fault:
            own = (
                checks.load_sums(motion, load.total, step)
                if load
                else checks.noise_sums(motion, rates, intensity, step)
            )
            sums = np.vstack([checks.velocity_sums(motion, step), own])
        return _Path(tracks, np.inf if collapse is None else collapse * step, sums)

    @cached_property
    def _noisy_accelerations(self) -> bool:
        """Decided on one whole path, so that all the samples are treated alike."""
        samples = self.source
        assert isinstance(samples, StoredPaths)
        whole = next(motion for motion in map(samples.motion, range(len(samples))) if not motion.fault)
        return holds_noise(whole, self.participation != 0, self.grid.step)

    def _motion(self, index: int, job: Job | None) -> Motion:
        source = self.source
        if isinstance(source, Solver):
            assert job
            with self._slots:
                motion = source.motion(job)
        else:
            if self._manifest and job:
                self._manifest.require(job)
            motion = source.motion(index)
        for note in motion.notes:
            self._warn(f"In the model's results {note}. They were resampled at the case's step, {self.grid.step:g} s.")
        if motion.fault:
            self._note(f"Path {index + 1} counts as a collapse: {motion.fault}")
        return motion

    def _check(self, sums: Array) -> None:
        checks.check_velocities(sums[:2])
        check = checks.check_participation if self.knows_loads else checks.check_intensity
        check(sums[2:], self.participation, self._warn)


def build_outside(case: Case, variables: RandomVariables) -> Outside:
    """The outside model of a case. Nothing is read or run until it is used."""
    model, excitation = case.model, case.excitation
    assert isinstance(model, ExternalModel | SamplesModel)
    if excitation.applied == "forces" and excitation.pattern is None and model.dofs > 1:
        raise case.refuse(
            "excitation.applied", "a solver is given one load for all dofs; add a `pattern`, or use `base`"
        )
    if excitation.applied == "forces" and "participation" not in model.model_fields_set:
        raise case.refuse("model", "under a force, add `participation`: each dof's acceleration per unit of the load")
    return Outside(case, variables)


def _some_paths(batch: Batch, paths: slice) -> Batch:
    values = None if batch.values is None else batch.values[paths]
    return Batch(batch.ids[paths], batch.keys[paths], values, None if batch.noise is None else batch.noise[..., paths])

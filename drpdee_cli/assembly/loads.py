"""The `excitation` section as a `Load`."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from drpdee_cli.assembly.draw import Draw
from drpdee_cli.assembly.structure import Structure, is_zero
from drpdee_cli.case import excitation as sections
from drpdee_cli.case.case import Case
from drpdee_cli.compute.arrays import Array
from drpdee_cli.excitation import envelopes, filters
from drpdee_cli.excitation.load import Load
from drpdee_cli.formats.records import Record, read_record
from drpdee_cli.formats.tables import read_table
from drpdee_cli.probability.variables import RandomVariables, Variable

if TYPE_CHECKING:
    from drpdee_cli.assembly.spectrum import SpectrumLoad


class Loading:
    """A case's load with its files read, from which the `Load` of any draw is quickly made.

    Attributes:
        record: The record as it was read, if the load is one.
        notes: What the user should know about how the load was read.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.section: Any = case.excitation
        self.times: Array = np.arange(case.time.steps + 1.0, dtype=np.float64) * case.time.step
        self.record: Record | None = None
        self.spectrum: SpectrumLoad | None = None
        self.notes: list[str] = []
        if isinstance(self.section, sections.RecordExcitation):
            self.record = read_record(self.section.file, self.section.unit, self.section.step, case.time.step)
            self.notes += [*self.record.notes, *self._sampling_notes(self.record)]
        elif isinstance(self.section, sections.SpectrumExcitation):
            from drpdee_cli.assembly.spectrum import SpectrumLoad

            self.spectrum = SpectrumLoad(case)
            self.notes += self.spectrum.notes

    @property
    def variables(self) -> tuple[Variable, ...]:
        """The random amplitudes or phases of a spectrum's series."""
        return tuple(self.spectrum.variables) if self.spectrum else ()

    @property
    def is_noise(self) -> bool:
        """Whether white noise drives it."""
        if isinstance(self.section, sections.Noise):
            return not is_zero(self.section.intensity)
        return self.spectrum is not None and self.spectrum.is_filter

    @property
    def is_symmetric(self) -> bool:
        """Whether a history and its reverse are equally likely."""
        return self.record is None and is_zero(self.section.mean)

    def check_fit(self, structure: Structure) -> None:
        """Refuse a load that cannot give this structure the forces that it takes."""
        if isinstance(self.section, sections.Noise):
            structure.require_length("excitation.intensity", self.section.intensity, structure.forces)
        elif structure.forces > 1 and not (self.is_noise or isinstance(self.section, sections.NoExcitation)):
            raise self.case.refuse(
                "excitation.applied",
                f"this load is one history, but the model takes {structure.forces} independent forces; share it out "
                "with `pattern`, or give the model a single input",
            )

    def load(self, variables: RandomVariables, values: Array | None, forces: int) -> Load:
        """The load for `values` (paths, variables), or at the means."""
        draw, step = Draw(self.section, "excitation", variables, values), self.case.time.step
        envelope, mean = self._envelope(draw.within("envelope")), draw.one("mean")
        if isinstance(self.section, sections.Noise):
            return _filter(draw).load(step, envelope, draw.each("intensity", forces), mean)
        if self.spectrum and self.spectrum.is_filter:
            return filters.Filter.of(*self.spectrum.filter()).load(step, envelope, np.ones((forces, 1)), mean)
        history = envelope * (self._series(draw) + mean)
        return Load.unfiltered(step, history, np.zeros((1, forces, 0)), np.ones((1, forces)))

    def _series(self, draw: Draw) -> Array:
        if self.spectrum:
            return self.spectrum.series(draw.variables, draw.values)
        if self.record is None:
            return np.zeros((1, 1))
        record, factor = self.record, draw.one("scale")
        if self.section.peak is not None:
            if record.peak == 0:
                raise self.case.refuse("excitation.peak", "the record is all zeros, so it cannot be scaled; check it")
            factor = factor * draw.one("peak") * record.scale / record.peak
        # Rounding must not put the step that ends with the record just beyond it.
        record_times = np.arange(len(record.values)) * record.step * (1 + 1e-14)
        return np.asarray(np.interp(self.times, record_times, record.values, right=0.0)[:, None] * factor)

    def _sampling_notes(self, record: Record) -> list[str]:
        if self.case.time.step <= record.step * (1 + 1e-6):
            return []
        return [
            f"time.step ({self.case.time.step:g} s) is longer than the record's ({record.step:g} s), so some of its "
            f"points are skipped. Set time.step to {record.step:g} or less."
        ]

    def _envelope(self, draw: Draw) -> Array:
        t = self.times[:, None]
        if isinstance(draw.section, sections.JenningsEnvelope):
            return envelopes.jennings(t, draw.one("rise"), draw.one("hold"), draw.one("decay"))
        if isinstance(draw.section, sections.GammaEnvelope):
            return envelopes.gamma(t, draw.one("a"), draw.one("b"), draw.one("c"))
        return np.ones_like(t) if draw.section is None else self._tabulated[:, None]

    @cached_property
    def _tabulated(self) -> Array:
        table, key, end = self.section.envelope, "excitation.envelope", self.case.time.duration
        points = np.array(table.points) if table.file is None else read_table(table.file).values
        if points.shape[1] != 2 or (np.diff(points[:, 0]) <= 0).any() or (points[:, 1] < 0).any():
            raise self.case.refuse(f"{key}.file", "give two columns: rising times, and values that are not negative")
        first, last = points[[0, -1], 0]
        if (first > 0 and points[0, 1]) or (last < end * (1 - 1e-9) and points[-1, 1]):
            covered = f"the table covers {first:g} to {last:g} s, but the analysis 0 to {end:g} s"
            raise self.case.refuse(key, f"{covered}; extend the table, or begin and end it at zero")
        return np.asarray(np.interp(self.times, points[:, 0], points[:, 1]))


def _filter(draw: Draw) -> filters.Filter:
    section = draw.section
    if isinstance(section, sections.Lorentzian):
        quicker = draw.one("epsilon") ** -2.0
        rates, frequencies, weights = np.broadcast_arrays(draw("rate"), draw("frequency"), draw("weight"))
        return filters.lorentzian(rates * quicker, frequencies * quicker, weights)
    if not isinstance(section, sections.SoilNoise):
        return filters.white()
    frequency, damping = draw.one("frequency"), draw.one("damping")
    if not isinstance(section, sections.CloughPenzien):
        return filters.kanai_tajimi(frequency, damping)
    low_frequency = frequency / 10 if section.filter_frequency is None else draw.one("filter-frequency")
    low_damping = damping if section.filter_damping is None else draw.one("filter-damping")
    return filters.clough_penzien(frequency, damping, low_frequency, low_damping)

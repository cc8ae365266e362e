"""Analyses of the user's model with every floor's history, from which a stand-in is fitted."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property, partial

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.compute.work import Work
from drpdee_cli.models.analyser import Analyser, Batch, Histories
from drpdee_cli.models.stand_in.analyser import features, forces_at_step_ends
from drpdee_cli.results import Tree, joined

_CHUNK = 8  # a round has two dozen analyses, which should still spread over the workers


@dataclass(frozen=True)
class Lessons:
    """Runs are along the last axis.

    Attributes:
        floors: (steps + 1, dofs, runs) Their displacements.
        signals: (steps + 1, signals, runs)
        forces: (steps + 1, forces, runs)
        features: (features, runs) Of the random parameters.
        collapsed: (runs,) As in `Histories`.
    """

    step: float
    floors: Array
    signals: Array
    forces: Array
    features: Array
    collapsed: Array

    @classmethod
    def run(cls, analyser: Analyser, batch: Batch, work: Work) -> Lessons:
        """Analyse a batch whose ids follow one another. Every shard needs all of it."""
        size, name = min(analyser.chunk(analyser.steps), _CHUNK), f"paths-from-{batch.ids[0] + 1}"
        found = joined(work.chunks(partial(_run_chunk, analyser, batch), len(batch.ids), size, name, sharded=False))
        values, count = analyser.values(batch), len(analyser.signals)
        forces = forces_at_step_ends(analyser, batch, values)[0]
        forces = np.broadcast_to(forces, (*forces.shape[:2], len(batch.ids)))
        drawn = features(analyser.variables, values, len(batch.ids)).T
        return cls(
            analyser.step, found["value"][:, count:], found["value"][:, :count], forces, drawn, found["collapsed"]
        )

    @classmethod
    def join(cls, pieces: list[Lessons]) -> Lessons:
        """The runs of all the pieces."""
        arrays = (np.concatenate([getattr(one, field.name) for one in pieces], axis=-1) for field in fields(cls)[1:])
        return cls(pieces[0].step, *arrays)

    def take(self, runs: Indices | slice) -> Lessons:
        """Some of the runs."""
        return Lessons(self.step, *(getattr(self, field.name)[..., runs] for field in fields(self)[1:]))

    @property
    def runs(self) -> int:
        """How many there are."""
        return len(self.collapsed)

    @cached_property
    def standing(self) -> Array:
        """(steps + 1, runs) 1 until just before a run collapsed, and then 0."""
        return (self.step * (np.arange(len(self.floors))[:, None] + 1.5) < self.collapsed).astype(float)

    @cached_property
    def storey_drifts(self) -> Array:
        """(steps + 1, storeys, runs) Zero after a collapse."""
        return np.asarray(np.diff(self.floors, axis=1, prepend=0.0) * self.standing[:, None])

    @cached_property
    def largest_drifts(self) -> Array:
        """(storeys,)"""
        return np.asarray(np.abs(self.storey_drifts).max(axis=(0, 2)))

    @cached_property
    def frequency(self) -> float:
        """In rad/s, that at which the storeys mostly move: near the first mode's, or somewhat above."""
        moves = np.diff(self.storey_drifts, axis=0) * self.standing[1:, None]
        power = self.storey_drifts.var(axis=0).sum(axis=0) + 1e-300
        turn = np.sqrt(np.median((moves**2).mean(axis=0).sum(axis=0) / power))
        return float(np.clip(turn, 1 / len(self.floors), 1) / self.step)

    def histories(self, recorded: Indices) -> Histories:
        """The signals as `Analyser.analyse` would have given them."""
        high, low = np.maximum.accumulate(self.signals), np.minimum.accumulate(self.signals)
        t = recorded.astype(float) * self.step
        return Histories(t, self.signals[recorded], high[recorded], low[recorded], self.collapsed)


def _run_chunk(analyser: Analyser, batch: Batch, items: range) -> Tree:
    seen = analyser.with_floors().analyse(batch.take(slice(items.start, items.stop)), np.arange(analyser.steps + 1))
    return {"value": seen.value, "collapsed": seen.collapsed}

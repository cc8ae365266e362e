"""Elasticities from replays on a stand-in, which a few pairs of real analyses check and correct."""

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.compute.work import Work
from drpdee_cli.design.replays import Nudge
from drpdee_cli.design.tail import without_each
from drpdee_cli.design.variants import TracedSample, Variant
from drpdee_cli.probability.blends import Blend
from drpdee_cli.probability.streams import generator
from drpdee_cli.sampling.recording import GROUPS

_STEP = 0.03  # in ln of a number: clear of a solver's tolerances, and on both models alike, so that the bend cancels
# Of the real slope of ln (demand), and in that slope itself: a correction beyond both would not hold throughout.
_TRUSTED_SHARE, _TRUSTED_SIZE = 0.35, 0.1


class PairedRuns:
    """One path of each group of a stand-in's `sample`, run on it and on the real `case`."""

    def __init__(self, case: Variant, sample: TracedSample, work: Work) -> None:
        self._cases, self._work, lineage = (case, sample.variant), work, sample.lineage
        assert lineage.keys is not None and lineage.factors is not None
        # The sample is spread evenly over the decades, so its own order of chance covers the thresholds.
        order = generator(case.analyser.seed, "pairs").permutation(len(sample.group))
        chosen = order[np.unique(sample.group[order], return_index=True)[1]]
        self._blend, self.model_runs = Blend(lineage.keys, lineage.factors).take(chosen), 0
        self._side = np.arange(len(chosen)) % 2
        self._base = np.array([self._demands([one, one]) for one in self._cases])
        self.model_runs += len(chosen)

    def shortfalls(self, key: str, value: float) -> dict[str, Array] | None:
        """By how much each event's real d ln (demand) / d ln (number) exceeds the stand-in's, as (1 + groups,).

        None if that is too much to be corrected.
        """
        nudged = [Nudge.scaling({key: value}, _STEP).cases(one) for one in self._cases]
        demands = np.array([self._demands(cases) for cases, _ in nudged])
        self.model_runs += len(self._side) * (not key.startswith("failures."))
        with np.errstate(all="ignore"):
            real, fitted = np.log(demands / self._base) / nudged[0][1][self._side]
        allowed = np.maximum(_TRUSTED_SHARE * np.abs(real.mean(axis=1)), _TRUSTED_SIZE)
        if len(self._side) < GROUPS or not (np.abs((real - fitted).mean(axis=1)) <= allowed).all():
            return None
        names = (event.name for event in self._cases[0].question.events)
        return dict(zip(names, without_each((real - fitted).T / GROUPS).T, strict=True))

    def _demands(self, cases: list[Variant]) -> Array:
        """(events, paths) Every path on the case of its side."""
        found = np.empty((len(cases[0].question.events), len(self._side)))
        for side, case in enumerate(cases):
            model, paths = case.analyser, np.flatnonzero(self._side == side)
            model.prepare(self._work)
            batch = model.blended(paths, self._blend.take(paths))
            seen = model.analyse(batch, np.array([0, model.steps])).extremes.at(-1)
            found[:, paths] = [event.demand(seen) for event in case.question.events]
        return found

"""Densities, moments and failure probabilities, from the solved equations and the samples' counts."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from drpdee_cli.compute.arrays import Array, Indices
from drpdee_cli.compute.work import Work
from drpdee_cli.methods.drpdee import diagnostics
from drpdee_cli.methods.drpdee.correction import corrected
from drpdee_cli.methods.drpdee.density.history import DensityHistory
from drpdee_cli.methods.drpdee.equations import ExactEquation
from drpdee_cli.methods.drpdee.solutions import Solutions
from drpdee_cli.reliability import Counts, Estimate, Event, Response
from drpdee_cli.reliability.counts import FEWEST_HITS
from drpdee_cli.results import Data, ResponseResult, Tree
from drpdee_cli.sampling.ensemble import Ensemble

_UNCLOSED_FACTOR = 3.0  # by which first passage may err where the survivors are given the free drift
_NO_WEIGHT = 1e-30  # of a collapsed path in a density; with none at all there would be no density once all have
_COARSER = 0.7  # of the grid that measures the error: about half the cost, and a clearly larger error


@dataclass(frozen=True)
class EquationResults:
    """Turns the solutions, and what simulate stored, into the groups that solve stores.

    Attributes:
        correct: Whether the counts correct the equation.
        remedy: What the user can do where the samples do not reach.
    """

    solutions: Solutions
    simulated: Tree
    correct: bool
    remedy: str
    work: Work

    def fitted(self, response: Response, fitted: Tree) -> Tree:
        """A response whose equations were fitted, from its group in identify's result."""
        solutions, levels, count = self.solutions, fitted["levels"], len(response.thresholds)
        counts, samples = self._counts(response.name, fitted["anchor_counts"]), self._samples
        weight = (samples.weight * np.where(samples.standing, 1.0, _NO_WEIGHT))[self._picked]
        signals = {int(signal): stored for signal, stored in fitted["signals"].items()}
        histories = {}
        for signal, stored in signals.items():
            moments = np.array([stored["mean"], stored["std"]])[:, self._picked]
            values = samples.value[self._picked, signal].astype(float)
            histories[signal] = solutions.history(signal, moments, values, weight, response.has_density)
        parts = [solutions.failure(response, signal, levels, histories[signal]) for signal in signals]
        equation = np.max(parts, axis=0) * _overlap(counts, levels)[:, None]
        equation = (equation + (1 - equation) * self._collapsed_short_of(response, levels)).clip(0, 1)
        stiff = solutions.gave_up(response, list(signals), levels)
        diagnostics.stiffness(self.work, response, *stiff)
        # With no equation, a density gives only the chance at each instant, which is no first passage.
        unsolved = not response.at_end and not all("drift" in stored for stored in signals.values())
        equation = counts.pf.clip(0, 1) if stiff[1] or unsolved else equation
        found = self._estimate(equation[: 0 if stiff[1] else None], levels, counts, list(signals.values()))
        found = self._as_sampled(found, counts)
        found = (found if self.correct else found.centred_on(equation)).first(count)
        found = found.noted(diagnostics.support(self.work, response, found, self.remedy))
        result = self._result(response, found, histories[response.signals[0]] if response.has_density else None)
        lost = solutions.lost(response, list(signals))
        diagnostics.grid(self.work, response, lost, solutions.bounded)
        diagnostics.counts(self.work, response, equation[:count, -1], counts, self.correct)
        if response.has_density:
            stds = signals[response.signals[0]]["std"][self._picked]
            diagnostics.spread(self.work, response, result, stds, weight.sum(axis=1) ** 2 / (weight**2).sum(axis=1))
        else:
            result = replace(result, governing=_shares(counts, levels)[:count] * result.pf[:, -1:])
        return result.to_tree() | {
            "pf_equation": Data(equation[:count], "The equation's own failure probability, by threshold and time", "1"),
            "pf_samples": Data(counts.pf[:count].clip(0, 1), "The samples' weighted count of failures", "1"),
            "lost_mass": lost,
        }

    def exact(self, response: Response, exact: ExactEquation) -> Tree:
        """A response whose equation needs no samples."""
        history, pf, lost = self.solutions.exact(response, exact.equation, 1.0)
        # The only error left is the grid's, and a coarser grid measures it.
        error = np.abs(pf - self.solutions.exact(response, exact.equation, _COARSER)[1]) if len(pf) else pf
        trusted = exact.equation.closed or response.at_end
        note = "approximate: the survivors' drift is taken to be the free one; use the local estimator" * (not trusted)
        if note and len(pf):
            self.work.warn(f"{response.name}: first passage from the closed form is {note}.")
        diagnostics.grid(self.work, response, lost, self.solutions.bounded)
        found = Estimate(pf, pf, pf + self.solutions.floor, None, np.ones(pf.shape, bool), (note,) * len(pf))
        found = found.widened(2 * error, 1.0 if trusted else _UNCLOSED_FACTOR)
        return self._result(response, found, history).to_tree() | {"lost_mass": lost}

    def counted(self, event: Event) -> Tree:
        """A system of limits or a random threshold has no one boundary to absorb at, so it rests on the counts."""
        counts = self._counts(event.name)
        note = (
            "" if counts.supported[0, -1] else "too few samples fail, so rely on the interval or raise simulate.paths"
        )
        if note:
            self.work.warn(f"{event.name}: {note}.")
        found = (
            self._as_sampled(counts.estimate(self.simulated["model_runs"]), counts)
            .ordered(event.is_lasting)
            .noted([note])
        )
        governing = counts.parts.mean(axis=0).clip(0, 1) if len(event.limits) > 1 else None
        return found.result(self.solutions.t, event.thresholds, governing=governing).to_tree()

    def collapse(self, event: Event, possible: bool) -> Tree:
        """Its own group by its name, where it is known to be `possible` or has happened."""
        if not possible and self._samples.standing.all():
            return {}
        whole = self._samples.count(event)
        counts = Counts(whole.groups[..., self._picked], whole.parts, whole.hits[:, self._picked])
        found = counts.estimate(len(self._samples.group)).ordered(True)
        note = "too few samples collapse, so rely on the interval" * (not counts.supported[0, -1])
        return {event.name: found.noted([note]).result(self.solutions.t, event.thresholds).to_tree()}

    @cached_property
    def _samples(self) -> Ensemble:
        return Ensemble(**self.simulated["samples"])

    def _collapsed_short_of(self, response: Response, levels: Array) -> Array:
        """(levels, times) The probability of a collapse that the equation does not see, as it came before the level."""
        seen = self._samples.extremes.at(self._picked)
        if seen.collapsed is None:
            return np.zeros((len(levels), len(self._picked)))
        short = (response.limit.demand(seen.as_recorded()) < levels[:, None, None]) | response.at_end
        return np.asarray((short * seen.collapsed * self._samples.weight[self._picked]).sum(axis=2).clip(0, 1))

    @cached_property
    def _picked(self) -> Indices:
        """The places of the results' times among the samples'."""
        recorded = self.simulated["samples"]["t"]
        return np.searchsorted(recorded, self.solutions.t - np.diff(recorded).min() / 2)

    def _counts(self, name: str, more: Tree | None = None) -> Counts:
        """An event's counts at its thresholds, and then at any further levels."""
        pieces = [self.simulated["counts"][name], *([more] if more else [])]
        groups, parts = (np.concatenate([piece[key] for piece in pieces], axis=1) for key in ("groups", "parts"))
        hits = np.concatenate([piece["hits"] for piece in pieces])
        return Counts(groups[..., self._picked], parts, hits[:, self._picked])

    def _estimate(self, equation: Array, levels: Array, counts: Counts, signals: list[Tree]) -> Estimate:
        """With no equation the counts stand alone; they are exact if all paths are the same."""
        paths = self.simulated["model_runs"]
        if len(equation) and all("drift" in stored for stored in signals):
            return corrected(equation, levels, counts, paths, max(stored["unexplained"] for stored in signals))
        if any(stored["std"].any() for stored in signals):
            return counts.estimate(paths)
        return replace(Estimate.exact(counts.pf.round()), supported=np.ones(counts.hits.shape, bool))

    def _as_sampled(self, found: Estimate, counts: Counts) -> Estimate:
        """A stand-in's counts are calibrated already, so the equation only fills in where they say little."""
        if "stand_in" not in self.simulated:
            return found
        if self.simulated["stand_in"]["fell_back"]:
            return found.doubted()
        rough = Estimate.weighted(counts.pf.clip(0, 1), counts.stderr, len(counts.groups))
        return rough.where((counts.hits >= FEWEST_HITS) & (counts.pf > 0), found).allowing_for_survivors(
            counts.pf, self.simulated["model_runs"], FEWEST_HITS
        )

    def _result(self, response: Response, found: Estimate, history: DensityHistory | None) -> ResponseResult:
        result = found.ordered(not response.at_end).result(self.solutions.t, response.thresholds, unit=response.unit)
        if history is None:
            return result
        x, pdf = history.on_one_grid([result.index(instant) for instant in response.instants])
        return replace(result, x=x, pdf=pdf, **history.moments())  # type: ignore[arg-type]


def _shares(counts: Counts, levels: np.ndarray) -> np.ndarray:
    """(levels, parts) Each part's failures over the whole's at the end, from the nearest level that has any."""
    whole, parts = counts.pf[:, -1], counts.parts.mean(axis=0)
    known = np.flatnonzero(whole > 0)
    if not len(known):
        return np.ones(parts.shape)
    nearest = known[np.abs(np.subtract.outer(levels, levels[known])).argmin(axis=1)]
    return np.asarray((parts[nearest] / whole[nearest, None]).clip(0, 1))


def _overlap(counts: Counts, levels: np.ndarray) -> np.ndarray:
    """(levels,) How much likelier it is that any storey fails than that the likeliest does."""
    return np.asarray(1 / _shares(counts, levels).max(axis=1, initial=1 / counts.parts.shape[2]))

"""What the time step of built-in equations does to a failure probability."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.compute.work import Work
from drpdee_cli.models.analyser import Analyser
from drpdee_cli.models.built_in import BuiltIn
from drpdee_cli.models.halving import step_error
from drpdee_cli.models.modes import round_steps
from drpdee_cli.reliability import Response
from drpdee_cli.results import Data, Tree

_NOTED, _SUGGESTED = 0.12, 0.04  # in ln Pf: half of the usual accuracy; and so far below it that the warning goes
_SIGNIFICANT = 2.5  # standard errors, so that a chaotic response's noise is not taken for the step's error
_RAREST = 1e-9  # the effect grows without end in the tail, where no design looks
_TRIAL_SHARE = 0.25  # of the analyses, at most, for trial paths


class StepEffect:
    """The step changes a response's size by some share, which acts as a threshold that is lower by that share."""

    def __init__(self, analyser: Analyser, paths: int, work: Work) -> None:
        self._analyser, self._paths, self._work = analyser, paths, work

    @cached_property
    def _sizes(self) -> Array:
        """(signals,) The share by which each is too large; 0 if that may be chance, or for an outside solver."""
        if not isinstance(self._analyser, BuiltIn):
            return np.zeros(len(self._analyser.signals))
        change, error = step_error(self._analyser, int(_TRIAL_SHARE * self._paths))
        return np.asarray(change * (np.abs(change) > _SIGNIFICANT * error))

    def on(self, signal: int, levels: Array, pf: Array) -> Array:
        """(levels, times) ln of the factor by which it raises these probabilities."""
        if not (rare := (pf > _RAREST) & (pf < 1)).any():
            return np.zeros(pf.shape)
        depth = -np.log(pf.clip(_RAREST, 1))
        slope, order = 2 * depth, np.unique(levels, return_index=True)[1]  # that of a Gaussian tail
        if len(order) > 1:
            slope[order] = np.gradient(
                depth[order], np.log(levels[order]), axis=0, edge_order=2 if len(order) > 2 else 1
            ).clip(0)
        return np.asarray(self._sizes[signal] * slope * rare)

    def judged(self, response: Response, group: Tree) -> Tree:
        """A response's group in solve's result with the effect at the end, which is warned of if it matters."""
        pf, signal = group["pf"].values[:, -1:], response.signals[0]
        if not (len(pf) and isinstance(self._analyser, BuiltIn)):
            return group
        if "governing" in group:
            signal = response.signals[group["governing"].values.sum(axis=0).argmax()]
        effect = self.on(signal, response.thresholds, pf)[:, 0]
        if abs(worst := effect[np.abs(effect).argmax()]) > _NOTED:
            step, duration = self._analyser.step, self._analyser.step * self._analyser.steps
            enough = next(round_steps(step * np.sqrt(_SUGGESTED / abs(worst)), duration))
            level = f"{response.thresholds[np.abs(effect).argmax()]:g} {response.unit}".strip()
            self._work.warn(
                f"{response.name}: time.step of {step:g} s {'raises' if worst > 0 else 'lowers'} Pf at {level} by "
                f"about {abs(np.expm1(worst)):.0%}, which the interval does not allow for. A step of {enough:.10g} s "
                "is short enough."
            )
            marks = np.where(np.abs(effect) > _NOTED, "time.step is too long for this Pf", "")
            notes = ["; ".join(filter(None, pair)) for pair in zip(group["notes"].values, marks, strict=True)]
            group = group | {"notes": replace(group["notes"], values=np.array(notes))}
        return group | {
            "step_effect": Data(np.exp(effect), "Factor by which the time step raises Pf, by threshold", "1")
        }

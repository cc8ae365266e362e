"""What the control-variate stage stores for one response, and what it warns of."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.methods.control_variate.estimators import (
    FEW,
    ControlEstimate,
    Pairs,
    estimate,
    exact_control,
    variance_exponent,
)
from drpdee_cli.methods.control_variate.paths import curve_levels
from drpdee_cli.methods.control_variate.step_bias import bias_shares, bias_size
from drpdee_cli.methods.control_variate.white import WhiteAnswer
from drpdee_cli.reliability import Estimate, Response
from drpdee_cli.results import Data, Tree, described


@dataclass(frozen=True)
class ControlledResponse:
    """All that is known of one response.

    Attributes:
        epsilons: (loads,) Rising from 0, the white noise. `stated` is the place of the case's load among them.
        counts: From `count_failures`.
        two_steps: (loads, 2, paths) From `demands_at_two_steps`.
    """

    response: Response
    paths: int
    epsilons: Array
    stated: int
    white: WhiteAnswer
    counts: Tree
    two_steps: Array

    def pairs(self, load: int) -> Pairs:
        failed = self.counts["failed"]
        return Pairs(self.paths, failed[:, load], failed[:, 0], self.counts["both"][:, load])

    @cached_property
    def estimates(self) -> list[dict[str, ControlEstimate]]:
        """The three estimates under each load."""
        near, control = self.counts["near"].T / self.paths, (self.white.pf, self.white.error)
        shares = [
            bias_shares(demand, halved, self.response.thresholds, in_window)
            for (demand, halved), in_window in zip(self.two_steps, near, strict=True)
        ]
        found = [
            {
                # The PDE has no time step, so the twins' bias is taken out of the estimate along with their noise.
                name: estimate(self.pairs(load), factor, *control, bias_size(share - factor[:, None] * shares[0]))
                for name, factor in self.pairs(load).coefficients().items()
            }
            for load, share in enumerate(shares)
        ]
        found[0] |= dict.fromkeys(("simple", "optimal"), exact_control(*control))
        return found

    @cached_property
    def contradicted(self) -> np.ndarray:
        """(thresholds,) Where the white-noise paths rule out the PDE's answer, beyond chance and both their errors."""
        counted = Estimate.binomial(self.counts["failed"][:, 0], self.paths, tail=5e-6)
        slack = self.white.error + self.estimates[0]["standard"].step_bias
        return np.asarray((self.white.pf < counted.low - slack) | (self.white.pf > counted.high + slack))


def response_tree(found: ControlledResponse) -> Tree:
    """The group to store. Arrays are by threshold."""
    response, white, estimates = found.response, found.white, found.estimates[found.stated]
    tree: Tree = {
        "unit": response.unit,
        "paths": found.paths,
        "epsilon": float(found.epsilons[found.stated]),
        "thresholds": Data(response.thresholds, "Levels whose reaching is failure", response.unit),
        "white_pde": Data(white.pf, "Probability of failure under white noise, from the backward equation", "1"),
        "white_pde_error": Data(white.error, "Estimated discretisation error of white_pde", "1"),
        "white_pde_grid": Data(white.grid, "The finest grid: velocity, elastic and plastic nodes, and time steps"),
        "white_mc": described(found.estimates[0]["standard"]),
        "white_curve": {
            "levels": Data(curve_levels(response.thresholds), "Further thresholds", response.unit),
            "pf": Data(found.counts["curve"] / found.paths, "Share of the white-noise paths that fail", "1"),
        },
        "notes": Data(np.array(list(_notes(found)), str), "What to know about each probability; empty if nothing"),
        **{name: described(result) for name, result in estimates.items()},
    }
    if found.stated:
        saved = (estimates["standard"].stderr / estimates["optimal"].stderr) ** 2
        coefficient = found.pairs(found.stated).coefficients()["optimal"]
        tree["variance_ratio"] = Data(saved, "Sampling variance of the standard estimate over the optimal one's", "1")
        tree["coefficient"] = Data(coefficient, "The optimal estimator's factor on the control", "1")
    if len(found.epsilons) > 2:
        tree["sweep"] = _sweep(found)
    return tree


def _sweep(found: ControlledResponse) -> Tree:
    epsilons, estimates = found.epsilons[1:], found.estimates[1:]
    tree: Tree = {name: {} for name in estimates[0]}
    for name, group in tree.items():
        for key, data in described(estimates[0][name]).items():
            values = [getattr(load[name], key) for load in estimates]
            group[key] = Data(values, f"{data.description}, by epsilon and threshold", "1")
    events = np.array([found.pairs(load + 1).disagreements for load in range(len(epsilons))])
    variances = np.array([load["optimal"].variance for load in estimates])
    fits = [variance_exponent(epsilons, *column) for column in zip(variances.T, events.T, strict=True)]
    exponent, stderr = np.array([fit or (0.0, 0.0) for fit in fits]).T
    return tree | {
        "epsilon": Data(epsilons, "The load's epsilon", "1"),
        "fitted": Data([fit is not None for fit in fits], "Whether enough twins differed to fit an exponent"),
        "exponent": Data(exponent, "Power of epsilon that the optimal variance follows, where fitted", "1"),
        "exponent_stderr": Data(stderr, "Standard error of exponent, where fitted", "1"),
    }


def _notes(found: ControlledResponse) -> Iterator[str]:
    pairs, estimates = found.pairs(found.stated), found.estimates[found.stated]
    for i, failures in enumerate(pairs.coloured):
        said = []
        if found.contradicted[i]:
            said.append("the PDE disagrees with the white-noise paths, so use the standard estimate")
        elif not found.white.converged[i]:
            said.append(f"the PDE did not reach its tolerance, and may be off by {found.white.error[i]:.1e}")
            if estimates["standard"].error[i] < estimates["optimal"].error[i]:
                said.append("the standard estimate has the smaller error")
        if failures < FEW:
            bound = estimates["standard"].pf_high[i]
            said.append(f"{failures or 'none'} of {found.paths:,} paths failed, which bounds Pf below {bound:.1e}")
        elif found.stated and not pairs.control_varies[i]:
            said.append("the white-noise twins all fail or all survive, so the control saves nothing")
        elif found.stated and pairs.disagreements[i] < FEW:
            said.append(f"only {pairs.disagreements[i]} paths differ from their twins, so the error is itself rough")
        yield "; ".join(said)


def warnings(found: ControlledResponse) -> Iterator[str]:
    """Each thing that limits this response's answers, with the thresholds concerned and what to change."""
    pairs, estimates = found.pairs(found.stated), found.estimates[found.stated]
    standard, optimal = estimates["standard"], estimates["optimal"]
    from_paths = optimal if found.stated else standard
    coloured = bool(found.stated)
    troubles = [
        (
            found.contradicted,
            "the PDE and the white-noise paths disagree. Shorten time.step and lower control-variate.tolerance; "
            "until they agree, trust neither the PDE nor the simple and optimal estimates",
        ),
        (
            ~found.white.converged & (optimal.pde_error > optimal.stderr),
            "the PDE did not reach its tolerance, and its error is the largest. Raise control-variate.effort",
        ),
        (
            from_paths.step_bias > np.maximum(from_paths.stderr, 0.01 * from_paths.pf),
            "the bias of the time step exceeds the sampling error. Shorten time.step",
        ),
        (
            coloured & ((pairs.coloured < FEW) | ~pairs.control_varies),
            "too few paths fail, or too few survive, for more than a bound. Raise control-variate.paths",
        ),
    ]
    for where, message in troubles:
        if where.any():
            levels = ", ".join(f"{level:g}" for level in found.response.thresholds[where])
            yield f"control-variate, {found.response.name} at {levels}: {message}."

"""The GDEE as a `Method`."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from drpdee_cli.compute.arrays import Array
from drpdee_cli.compute.work import Work
from drpdee_cli.methods.gdee.results import PointResults
from drpdee_cli.methods.gdee.solver import Scheme
from drpdee_cli.methods.method import Method, Outcomes, sample_name, warn_of_collapses
from drpdee_cli.methods.rounds import Judge
from drpdee_cli.methods.time_step import StepEffect
from drpdee_cli.probability.points import gf_discrepancy
from drpdee_cli.probability.variables import SERIES
from drpdee_cli.reliability import Counts, Response
from drpdee_cli.reliability.pooling import Pooled
from drpdee_cli.results import Data, Tree, described, plain
from drpdee_cli.sampling import representative
from drpdee_cli.sampling.fits import influence
from drpdee_cli.sampling.lineage import Lineage
from drpdee_cli.sampling.sampler import Sampler
from drpdee_cli.sampling.stand_in import points as stand_in_points

_NOTABLY_UNPHYSICAL = 1e-6  # the rarest probability that the points resolve
_RESPONSE = {
    "value": "The response, by time and path",
    "high": "Its highest value so far, by time and path",
    "low": "Its lowest value so far, by time and path",
    "demand": "What is held against a threshold, by time and path",
    "extremes": "The same at the end, by storey (one row for a single quantity) and path",
}


@dataclass(frozen=True, eq=False)
class Gdee(Method):
    """`absorbing` takes first passage from an absorbing boundary, and not from the extreme values.

    `stand_in` says whether the points are drawn through a stand-in; None leaves that to whichever is better.
    """

    name = "gdee"
    scheme: Scheme
    absorbing: bool
    stand_in: bool | None = False

    @property
    def _sampler(self) -> Sampler[representative.PointSample]:
        better = self.stand_in is None and stand_in_points.is_better(self.analyser, self.question.events, self.budget)
        return stand_in_points if self.stand_in or better else representative

    @property
    def uses_stand_in(self) -> bool:
        return self._sampler is stand_in_points

    def check(self) -> None:
        if reason := self._sampler.check(self.analyser, self.question.events, self.budget):
            raise reason

    def sample(self, work: Work) -> Tree:
        """Each point's variables, probability and responses."""
        return self._sample(self._sampler, work)

    def _sample(self, sampler: Sampler[representative.PointSample], work: Work) -> Tree:
        sample = sampler.draw(self.analyser, self.question.events, self.budget, work)
        paths, weights, variables = sample.paths, sample.selection.weights, self.analyser.variables
        normals, dependent = paths["normals"].T, paths["normals"].T.copy()
        for columns, copula in variables.groups:
            dependent[:, columns] = copula.scores(normals[:, columns])
        strata = "Each path's stratum: 0 is the bulk, and higher ones lie further in the tail"
        return {
            "model_runs": len(weights),
            "sampling": sample.design,
            "t": Data(sample.t, "Time", "s"),
            "steered": sample.selection.steered,
            "discrepancy": gf_discrepancy(special.ndtr(dependent), weights) if dependent.size else None,
            "weights": Data(weights, "The probability assigned to each path", "1"),
            "stratum": Data(sample.selection.stratum, strata),
            "names": Data(np.array(variables.names[: normals.shape[1]], str), "The random variables"),
            "values": Data(paths["values"].T, "The drawn values, by path and variable, in the case's units"),
            "normals": Data(normals, "The independent standard normals that give those values", "1"),
            "collapsed": Data(paths["collapsed"], "Time from which each path counts as a collapse, or infinity", "s"),
            "responses": {one.name: _described(one, paths["responses"][one.name]) for one in self.question.responses},
            "lineage": described(sample.lineage) if sample.lineage else None,
            **sample.facts,
        }

    def review(self, simulated: Tree, work: Work) -> None:
        self._warn_of_unphysical(work)
        warn_of_collapses(work, self.analyser, np.isfinite(simulated["collapsed"]))

    def counted(self, simulated: Tree) -> dict[str, Pooled]:
        if not any(np.ptp(paths["demand"], axis=1).any() for paths in simulated["responses"].values()):
            return {}
        points, t, paths = self._points(simulated), simulated["t"], simulated["model_runs"]
        events = [event for event in self.question.events if len(event.thresholds)]
        return {event.name: Pooled.of(t, event.thresholds, points.counts(event), paths) for event in events}

    def count(self, first: Tree, work: Work) -> tuple[Array, dict[str, Counts], int]:
        fitted = first["sampling"] == "stand-in" and not stand_in_points.check(
            self.analyser, self.question.events, self.budget
        )
        simulated = plain(self._sample(stand_in_points if fitted else representative, work))
        warn_of_collapses(work, self.analyser, np.isfinite(simulated["collapsed"]))
        points, events = self._points(simulated), self.question.events
        return (
            simulated["t"],
            {one.name: points.counts(one) for one in events if len(one.thresholds)},
            simulated["model_runs"],
        )

    def can_append(self, simulated: Tree) -> bool:
        """An outside solver's analyses are kept, and a stand-in's do not depend on the budget."""
        return not self.analyser.seconds_per_path and simulated["sampling"] == "stand-in"

    def judge(self, simulated: Tree, work: Work) -> Judge:
        return partial(self._points(simulated).judged, self.question)

    def _points(self, simulated: Tree) -> PointResults:
        return PointResults(self.analyser, simulated, self.scheme, False, Work())

    def identify(self, simulated: Tree, work: Work) -> Tree:
        """Each point's velocity, the GDEE's one coefficient; and which variables drive each response."""
        tree: Tree = {}
        for response in self.question.responses:
            paths = simulated["responses"][response.name]
            shares = influence(simulated["normals"], paths["demand"][-1:].T, simulated["weights"])
            meaning = "Share of the final demand's variance from each variable alone"
            tree[response.name] = {"influence": Data(shares, meaning, "1")}
            if response.has_density:
                tree[response.name] |= _velocity(
                    response, np.diff(paths["value"].T).T / np.diff(simulated["t"])[:, None]
                )
        return tree

    def solve(self, simulated: Tree, identified: Tree, work: Work) -> Tree:
        points = PointResults(self.analyser, simulated, self.scheme, self.absorbing, work)
        responses = self.question.responses
        groups = work.map(lambda response: points.response(response, identified[response.name]), responses)
        step = StepEffect(self.analyser, simulated["model_runs"], work)
        tree: Tree = {one.name: step.judged(one, group) for one, group in zip(responses, groups, strict=True)}
        tree |= {failure.name: points.failure(failure, tree) for failure in self.question.failures}
        points.warn(self.question, tree)
        fell = np.isfinite(simulated.get("collapsed", np.inf)).any()
        if (collapse := self.question.unasked_collapse) and (fell or self.analyser.counts_failed_analyses):
            tree[collapse.name] = points.collapse(collapse)
        return tree

    def outcomes(self, simulated: Tree) -> Outcomes:
        weights, paths = simulated["weights"], simulated["responses"]
        collapsed = np.broadcast_to(np.isfinite(simulated.get("collapsed", np.inf)), len(weights))
        return Outcomes(weights, collapsed, {name: group["extremes"] for name, group in paths.items()})

    def lineage(self, simulated: Tree) -> Lineage:
        if "lineage" in simulated:
            return Lineage(**simulated["lineage"])
        weights, points = simulated["weights"], simulated["normals"]
        scores = self.analyser.batch("simulate", range(len(weights))).scores.T.copy()
        scores[: points.shape[1]] = points.T
        demand = np.array([simulated["responses"][one.name]["demand"][-1] for one in self.question.responses])
        return Lineage.whole(
            np.array([0, self.analyser.steps]), scores, np.zeros((1, 0, len(weights))), weights, demand
        )

    def exported_samples(self, simulated: Tree) -> Tree:
        t, weights = simulated["t"], simulated["weights"]
        tree: Tree = {
            "t": Data(t, "Time", "s"),
            "weight": Data(np.tile(weights, (len(t), 1)), "Weight of each path, by time and path", "1"),
        }
        for response in self.question.responses:
            paths = simulated["responses"][response.name]
            values = Data(paths.get("value", paths["demand"]), _RESPONSE["value"], response.unit)
            tree[sample_name(response, response.quantity)] = values
        if simulated["values"].size:
            drawn = zip(simulated["names"], simulated["values"].T, strict=True)
            tree["variables"] = {str(name): Data(values, "The value drawn for each path") for name, values in drawn}
        return tree

    def exported_coefficients(self, response: Response, identified: Tree) -> Tree:
        return _velocity(response, identified["velocity"]) if "velocity" in identified else {}

    def _warn_of_unphysical(self, work: Work) -> None:
        """Evenly spread points may never meet the unphysical draws that Monte Carlo would."""
        variables = self.analyser.variables
        chances = [one.unphysical_probability for one in variables.variables if one.key != SERIES]
        if sum(chances) > _NOTABLY_UNPHYSICAL:
            work.warn(
                f"A draw is not physical with probability {min(sum(chances), 1):.2g}, chiefly through "
                f"{variables.names[int(np.argmax(chances))]}, so no smaller failure probability has a "
                "meaning. Use a distribution that stays in range, such as the lognormal."
            )


def _described(response: Response, arrays: Tree) -> Tree:
    return {key: Data(array, _RESPONSE[key], response.unit) for key, array in arrays.items()}


def _velocity(response: Response, values: np.ndarray) -> Tree:
    unit = response.unit and f"({response.unit})/s"
    return {"velocity": Data(values, "Mean rate of the response, by interval and path", unit)}

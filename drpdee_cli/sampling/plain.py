"""Plain sampling: independent paths of equal weight."""

from dataclasses import replace

from drpdee_cli.compute.work import Work
from drpdee_cli.errors import Unsuitable
from drpdee_cli.models.analyser import Analyser
from drpdee_cli.reliability import Event
from drpdee_cli.sampling.recording import Recording
from drpdee_cli.sampling.sampler import Budget, WeightedSample

_FEWEST_PATHS = 16  # as the schema asks of `simulate.paths`; only stored results can be fewer


def check(analyser: Analyser, events: list[Event], budget: Budget) -> Unsuitable | None:
    """It serves any model."""
    few = f"{budget.paths} paths are too few to fit a drift to; give at least {_FEWEST_PATHS}"
    return Unsuitable("model", few) if budget.paths < _FEWEST_PATHS else None


def draw(analyser: Analyser, events: list[Event], budget: Budget, work: Work) -> WeightedSample:
    """One round."""
    ensemble = Recording.of(analyser, events, budget.instants).run_paths(analyser, work, range(budget.paths), "paths")
    return WeightedSample.of(replace(ensemble, weight=ensemble.weight / budget.paths), events)

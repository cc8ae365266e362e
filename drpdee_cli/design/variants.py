"""Variations of a case, and their samples in the one form that sensitivity and optimize work with."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from drpdee_cli.compute.arrays import Indices, Keys, Mask
from drpdee_cli.compute.work import Work
from drpdee_cli.design.passages import Passages, passages
from drpdee_cli.errors import Unsuitable
from drpdee_cli.methods.method import Method
from drpdee_cli.models.analyser import Analyser
from drpdee_cli.models.stand_in.analyser import StandIn
from drpdee_cli.probability.streams import generator, path_keys
from drpdee_cli.probability.variables import RandomVariables
from drpdee_cli.reliability import Question
from drpdee_cli.reliability.question import COLLAPSE
from drpdee_cli.results import Tree, plain
from drpdee_cli.sampling.lineage import Lineage, collapse_level
from drpdee_cli.sampling.recording import GROUPS
from drpdee_cli.sampling.stand_in.rehearsal import traced_paths

_STRETCH = 1.15  # of the last threshold: about a decade further, which shows the tail's slope there

Target = tuple[str, float]
"""The name of a response or a failure, and a threshold."""


class Variant(Protocol):
    """A case, or a variation of it. Each part is built when it is first wanted."""

    @property
    def analyser(self) -> Analyser: ...

    @property
    def question(self) -> Question: ...

    @property
    def variables(self) -> RandomVariables:
        """Those that the case states, without the cost of building the rest."""

    def varied(self, changes: Mapping[str, Any]) -> Self:
        """With some dotted keys changed. Raises `InputError` if that is no valid case."""

    def method(self, work: Work, traced: bool = False) -> Method:
        """Its method, ready to run for this work."""

    def can_rehearse(self, keys: Iterable[str]) -> bool:
        """Whether its analyses are costly, and a stand-in could take their place while these numbers change."""

    def rehearsal(self, ranges: Mapping[str, tuple[float, float]], work: Work) -> Callable[[Self], Self] | None:
        """Fit a stand-in to `TAUGHT` analyses in which some numbers vary within these ranges.

        Returns what puts it in the place of a variation's model, or None if none fits.
        """


def stretched(variant: Variant) -> Variant:
    """The variant in which a sampler drives its paths a little past the last thresholds."""
    stretchable = (one for one in variant.question.responses if len(one.thresholds) and one.quantity != COLLAPSE)
    levels = {one.name: one.thresholds.tolist() for one in stretchable}
    return variant.varied({f"responses.{name}.thresholds": [*b, _STRETCH * b[-1]] for name, b in levels.items()})


@dataclass(frozen=True, eq=False)
class TracedSample:
    """Weighted paths of a variant: each slot's independent `group`, and whether it `collapsed`, are (paths,)."""

    variant: Variant
    lineage: Lineage
    group: Indices
    collapsed: Mask
    model_runs: int

    @classmethod
    def draw(cls, variant: Variant, work: Work) -> Self:
        """Run simulate in memory. An outside solver still keeps its analyses in the run directory."""
        if isinstance(model := variant.analyser, StandIn):
            paths, group = traced_paths(model, variant.question.events, work)
            return cls(variant, paths, group, np.zeros(len(group), bool), 0)
        method = variant.method(work, traced=True)
        simulated = plain(method.simulate(work))
        if (lineage := method.lineage(simulated)) is None:
            raise Unsuitable("simulate.sampling", "the paths of this scheme cannot be replayed; remove this key")
        return cls.of(variant, lineage, simulated)

    @classmethod
    def of(cls, variant: Variant, lineage: Lineage, simulated: Tree) -> Self:
        """From simulate's result."""
        paths, samples = lineage.weight.shape[1], simulated.get("samples", simulated)
        # Every twentieth Sobol point is no fair share of them, so whole runs are dealt into groups at random.
        dealt = generator(variant.analyser.seed, "groups").permutation(paths) % GROUPS
        group = samples["group"] if len(lineage.weight) > 1 else dealt
        collapsed = np.isfinite(samples.get("collapsed", np.full(paths, np.inf)))
        return cls(variant, lineage, group, collapsed, int(simulated["model_runs"]))

    @cached_property
    def has_collapses(self) -> bool:
        """Whether any path collapsed, though splitting may have left it behind since. Replays then do not hold."""
        levels = np.array([collapse_level(one.event) or np.nan for one in self.variant.question.responses])
        return bool(self.collapsed.any() or (self.lineage.demand == levels[:, None]).any())

    @cached_property
    def keys(self) -> Keys:
        """(paths,) Each slot's key."""
        if self.lineage.keys is not None:
            return self.lineage.keys[0]
        return path_keys(self.variant.analyser.seed, "simulate", np.arange(len(self.group)))

    @cached_property
    def roots(self) -> Indices:
        """As `Lineage.roots`."""
        return self.lineage.roots()

    def at(self, targets: list[Target]) -> list[tuple[Passages, float]]:
        """The passages and the level of each target."""
        by_name = {name: self._passages(name) for name in dict(targets)}
        return [(by_name[name], float(np.log(threshold))) for name, threshold in targets]

    def _passages(self, name: str) -> Passages:
        rng = generator(self.variant.analyser.seed, "capacities", name)
        return passages(self.lineage, self.group, self.variant.question.over_responses(name), rng, self.collapsed)

"""The seam to a method: what simulate, identify and solve do under the DR-PDEE or the GDEE."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, NamedTuple, Self

from drpdee_cli.compute.arrays import Array, Mask
from drpdee_cli.compute.work import Work
from drpdee_cli.methods.rounds import Judge, judged_by_counts, simulate_in_rounds
from drpdee_cli.models.analyser import Analyser
from drpdee_cli.reliability import Counts, Question, Response
from drpdee_cli.reliability.pooling import Pooled
from drpdee_cli.results import Tree, plain
from drpdee_cli.sampling.lineage import Lineage
from drpdee_cli.sampling.sampler import Budget


class Outcomes(NamedTuple):
    """How the analyses ended. Each response's `demands` (signals, paths) are those up to a collapse."""

    weight: Array
    collapsed: Mask
    demands: dict[str, Array]


@dataclass(frozen=True, eq=False)
class Method(ABC):
    """Each step returns the group that its stage stores, and takes the earlier ones with bare arrays."""

    name: ClassVar[str]
    analyser: Analyser
    question: Question
    budget: Budget

    @property
    def can_aim_further(self) -> bool:
        """Whether a second sample, aimed past the thresholds to show the tail's slope there, is cheap and of use."""
        return False

    @property
    @abstractmethod
    def uses_stand_in(self) -> bool:
        """Whether it samples through a fitted stand-in."""

    @abstractmethod
    def check(self) -> None:
        """Refuse whatever can be known to fail without an analysis."""

    def simulate(self, work: Work) -> Tree:
        """Run the budget of analyses, in rounds if it asks for an accuracy."""
        if self.budget.accuracy:
            return simulate_in_rounds(self, self.budget.accuracy, work)
        self.review(plain(simulated := self.sample(work)), work)
        return simulated

    def varied(self, paths: int, analyser: Analyser, question: Question) -> Self:
        """For another round."""
        return replace(self, analyser=analyser, question=question, budget=replace(self.budget, paths=paths))

    @abstractmethod
    def sample(self, work: Work) -> Tree:
        """One sample of the budget's paths."""

    @abstractmethod
    def review(self, simulated: Tree, work: Work) -> None:
        """Warn of what a finished sample shows."""

    @abstractmethod
    def counted(self, simulated: Tree) -> dict[str, Pooled]:
        """A sample's counts of each event that has thresholds and that more analyses would tell better, by name."""

    @abstractmethod
    def count(self, first: Tree, work: Work) -> tuple[Array, dict[str, Counts], int]:
        """The times, the counts and the analyses of one more sample like the `first`."""

    @abstractmethod
    def can_append(self, simulated: Tree) -> bool:
        """Whether a sample with a larger budget would repeat none of this one's analyses."""

    def judge(self, simulated: Tree, work: Work) -> Judge:
        """What foresees solve's estimates, as later rounds add to this sample's counts."""
        return partial(judged_by_counts, self.question)

    @abstractmethod
    def identify(self, simulated: Tree, work: Work) -> Tree:
        """Find each response's coefficients."""

    @abstractmethod
    def solve(self, simulated: Tree, identified: Tree, work: Work) -> Tree:
        """Find the result of every response and every named failure."""

    @abstractmethod
    def lineage(self, simulated: Tree) -> Lineage | None:
        """Where the paths came from, if simulate's result tells."""

    @abstractmethod
    def outcomes(self, simulated: Tree) -> Outcomes | None:
        """Of the analyses that count; None if none has run."""

    @abstractmethod
    def exported_samples(self, simulated: Tree) -> Tree:
        """The samples as described arrays, by time and path; empty if there are none."""

    @abstractmethod
    def exported_coefficients(self, response: Response, identified: Tree) -> Tree:
        """A response's coefficients as described arrays, from its group in identify's result; empty if it has none."""


def sample_name(response: Response, quantity: str, storey: int | None = None) -> str:
    """The name of one exported array of samples, such as `roof_velocity`."""
    return "_".join(str(part) for part in (response.name, storey, re.sub("[- ]", "_", quantity)) if part)


def warn_of_collapses(work: Work, analyser: Analyser, collapsed: Mask) -> None:
    """Say that analyses `collapsed` (paths,), and of an outside solver's how many."""
    if collapsed.any() and analyser.seconds_per_path:
        work.warn(
            "Some paths escaped or collapsed. Each was stopped there, and counts as passing every threshold. The "
            "densities and moments describe the motion up to a collapse only."
        )
    elif count := int(collapsed.sum()):
        work.warn(
            f"{count:,} of {len(collapsed):,} analyses failed or ended early, and count as passing every threshold. "
            "Read their logs: a numerical failure is not always a collapse. The densities and moments do not hold "
            "after the first."
        )

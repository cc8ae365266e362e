"""The white-noise PDE, twin paths under each load, and the estimates that join them."""

from dataclasses import asdict, dataclass
from functools import partial

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.compute.work import Work
from drpdee_cli.errors import Unsuitable
from drpdee_cli.methods.control_variate.grid import GridTooLarge
from drpdee_cli.methods.control_variate.oscillator import Criterion, Oscillator
from drpdee_cli.methods.control_variate.paths import count_failures, demands_at_two_steps
from drpdee_cli.methods.control_variate.results import ControlledResponse, response_tree, warnings
from drpdee_cli.methods.control_variate.white import WhiteAnswer, groups, white_probabilities
from drpdee_cli.models.analyser import Analyser
from drpdee_cli.reliability import Response
from drpdee_cli.results import RESULT_INTERVALS, Tree, summed


@dataclass(frozen=True)
class ControlVariates:
    """One oscillator under several loads, with the keys of `control-variate`.

    Attributes:
        epsilons: (loads,) Rising from 0, the white noise. `stated` is the place of the case's load among them.
        loads, halved: The analyser under each, at the case's step and at half of it.
    """

    oscillator: Oscillator
    responses: list[Response]
    epsilons: Array
    stated: int
    loads: list[Analyser]
    halved: list[Analyser]
    paths: int
    tolerance: float
    effort: float

    def run(self, work: Work) -> Tree:
        """The three estimates of each failure probability, under each load."""
        # A shard ends with its paths. Otherwise the PDE goes first, since it can still refuse the case.
        white = {} if work.partial else self._solve_white(work)
        size = self.loads[0].chunk(RESULT_INTERVALS)
        counts = work.reduce(partial(count_failures, self.loads, self.responses), summed, self.paths, size)
        pairs = zip(self.loads, self.halved, strict=True)
        two_steps = work.map(lambda pair: demands_at_two_steps(*pair, self.responses), pairs)
        tree = {}
        for response in self.responses:
            name, loads = response.name, (self.epsilons, self.stated)
            demands = np.array([load[name] for load in two_steps])
            found = ControlledResponse(response, self.paths, *loads, white[name], counts[name], demands)
            tree[name] = response_tree(found)
            for warning in warnings(found):
                work.warn(warning)
        return tree

    def _solve_white(self, work: Work) -> dict[str, WhiteAnswer]:
        solves = [(one, group) for one in self.responses for group in groups(_criterion(one), one.thresholds)]
        solves.sort(key=lambda solve: not solve[0].at_end)  # these take longest, so they must not start last

        def solve(item: tuple[Response, Array]) -> Tree:
            return work.remember([item[0].name, item[1].tolist()], partial(self._solve, work, *item))

        answers, joined = work.map_with_progress("control-variate PDE", solve, solves), {}
        for response in self.responses:
            parts = [answer for (whose, _), answer in zip(solves, answers, strict=True) if whose is response]
            joined[response.name] = WhiteAnswer(**{key: np.concatenate([p[key] for p in parts]) for key in parts[0]})
        return joined

    def _solve(self, work: Work, response: Response, thresholds: Array) -> Tree:
        settings = self.tolerance, self.effort, work.map
        # The oscillator is in the model's unit, and a response is its displacement times a factor.
        own = thresholds / self.loads[0].signals[response.signals[0]].terms[0][1]
        try:
            return asdict(white_probabilities(self.oscillator, _criterion(response), own, *settings))
        except GridTooLarge:
            raise Unsuitable(
                f"responses.{response.name}.thresholds",
                f"the PDE for {thresholds[-1]:g} needs a larger grid than control-variate.effort ({self.effort:g}) "
                "allows: the motion has many cycles, or far exceeds the threshold's scale. Raise it, or use "
                "`drpdee mcs`",
            ) from None


def _criterion(response: Response) -> Criterion:
    """The response's limit as the backward equation sees it. With one dof, a drift is the displacement."""
    plastic = response.quantity == "plastic-deformation"
    return Criterion("plastic-deformation" if plastic else "displacement", response.at_end, response.side == "both")

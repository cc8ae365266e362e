"""The control-variate stage: the white-noise PDE, twin paths under each load, and the estimates that join them."""

from __future__ import annotations

from dataclasses import asdict
from functools import partial

import numpy as np

from drpdee_cli.assembly import Problem, Response
from drpdee_cli.assembly.oscillator import (
    check_treatable,
    criterion_of,
    oscillator_of,
    own_epsilon,
    treated,
    with_epsilon,
)
from drpdee_cli.compute.arrays import Array
from drpdee_cli.methods.control_variate.grid import GridTooLarge
from drpdee_cli.methods.control_variate.oscillator import Oscillator
from drpdee_cli.methods.control_variate.white import WhiteAnswer, groups, white_probabilities
from drpdee_cli.pipeline.context import Context
from drpdee_cli.pipeline.costs import mcs_chunk
from drpdee_cli.results import Tree
from drpdee_cli.stages.control_variate_paths import add_counts, count_failures, demands_at_two_steps
from drpdee_cli.stages.control_variate_results import Evidence, response_tree, warnings


def run(context: Context) -> Tree:
    """The three estimates of each failure probability, at the load's own epsilon and at those of the sweep."""
    problem, section = context.problem, context.case.control_variate
    check_treatable(problem)
    responses = treated(problem)
    _warn_of_left_out(context, {response.name for response in responses})
    epsilons = sorted({0.0, own_epsilon(problem), *section.sweep})
    loads = [with_epsilon(problem, epsilon) for epsilon in epsilons]

    # A shard ends with its paths. Otherwise the PDE goes first, since it can still refuse the case.
    white = {} if context.options.shard else _solve_white(context, loads[0], responses)
    counts = context.reduce(partial(count_failures, loads), add_counts, section.paths, mcs_chunk(problem))
    two_steps = context.map(demands_at_two_steps, loads)

    tree = {}
    for response in responses:
        name, own = response.name, epsilons.index(own_epsilon(problem))
        demands = np.array([load[name] for load in two_steps])
        evidence = Evidence(response, section.paths, np.array(epsilons), own, white[name], counts[name], demands)
        tree[name] = response_tree(evidence)
        for warning in warnings(evidence):
            context.warn(warning)
    return tree


def _warn_of_left_out(context: Context, kept: set[str]) -> None:
    if others := [name for name in (*context.case.responses, *context.case.failures) if name not in kept]:
        context.warn(
            f"control-variate leaves out {', '.join(others)}: it treats only thresholds on one displacement, drift or "
            "plastic deformation. Use mcs or simulate for the rest."
        )


def _solve_white(context: Context, white: Problem, responses: list[Response]) -> dict[str, WhiteAnswer]:
    oscillator = oscillator_of(white)
    solves = [
        (response, group) for response in responses for group in groups(criterion_of(response), response.thresholds)
    ]
    solves.sort(key=lambda solve: solve[0].failure != "at-end")  # these take longest, so they must not start last
    with context.progress("control-variate PDE", len(solves)) as advance:

        def solve(item: tuple[Response, Array]) -> Tree:
            response, group = item
            answer = context.remember([response.name, group.tolist()], partial(_solve, context, oscillator, *item))
            advance(1)
            return answer

        answers = context.map(solve, solves)
    joined = {}
    for response in responses:
        own = [answer for (whose, _), answer in zip(solves, answers, strict=True) if whose is response]
        joined[response.name] = WhiteAnswer(**{key: np.concatenate([part[key] for part in own]) for key in own[0]})
    return joined


def _solve(context: Context, oscillator: Oscillator, response: Response, thresholds: Array) -> Tree:
    section = context.case.control_variate
    try:
        answer = white_probabilities(
            oscillator, criterion_of(response), thresholds, section.tolerance, section.effort, context.map
        )
    except GridTooLarge:
        raise context.case.refuse(
            f"responses.{response.name}.thresholds",
            f"the PDE for {thresholds[-1]:g} needs a larger grid than control-variate.effort ({section.effort:g}) "
            "allows: the motion has many cycles, or far exceeds the threshold's scale. Raise it, or use `drpdee mcs`",
        ) from None
    return asdict(answer)

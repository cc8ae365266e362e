"""The intervals that solve will give, foreseen while the rounds go on, so that no analysis is run in vain."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from drpdee_cli.methods.rounds import Judge, judged_by_counts
from drpdee_cli.reliability import Estimate, Question, Response
from drpdee_cli.reliability.accuracy import Accuracy
from drpdee_cli.reliability.pooling import Pooled

Solved = Callable[[Pooled], Estimate]
"""A response's estimate from its solved equation, given its counts."""


def judge_with_equations(question: Question, accuracy: Accuracy, solve: Callable[[Response], Solved | None]) -> Judge:
    """A fitted equation hardly narrows an interval, so there the counts decide. An exact one may settle it alone.

    Args:
        solve: Solves a response's equation if that is exact. It is called once at most, where the counts fall short.
    """
    responses = {response.name: response for response in question.responses}
    solved = cache(lambda name: solve(responses[name]))

    def sharpened(name: str, pooled: Pooled, counted: Estimate) -> Estimate:
        met = accuracy.is_met(counted)
        if met.all() or (estimate := solved(name)) is None:
            return counted
        return replace(counted.where(met[:, None], estimate(pooled)), stderr=None)

    return lambda pooled: judged_by_counts(question, pooled, sharpened)

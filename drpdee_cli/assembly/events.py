"""The case's responses and failures, as events for the DR-PDEE's samplers."""

from __future__ import annotations

import numpy as np

from drpdee_cli.assembly.problem import Problem
from drpdee_cli.assembly.responses import Response
from drpdee_cli.case.gdee import LimitSection
from drpdee_cli.case.random import Distribution
from drpdee_cli.probability.marginals import marginal
from drpdee_cli.reliability.events import Event, Part

_HIGH_CAPACITY = np.array(1.0)  # standard deviations above the median: paths are driven that far


def response_event(response: Response) -> Event:
    """A response reaching each of its thresholds. Each storey of a largest drift is one part."""
    parts = tuple(Part((signal,), response.side, response.failure == "at-end") for signal in response.signals)
    return Event(response.name, parts, response.thresholds)


def build_events(problem: Problem) -> list[Event]:
    """Every response, and then every named failure."""
    responses = {response.name: response for response in problem.responses}
    events = [response_event(response) for response in problem.responses]
    for name, failure in problem.case.failures.items():
        parts = tuple(_part(responses[limit.response], limit) for limit in failure.limits)
        events.append(Event(name, parts, np.ones(1), all_of=bool(failure.all_of)))
    return events


def _part(response: Response, limit: LimitSection) -> Part:
    common = response.signals, response.side, response.failure == "at-end"
    if not isinstance(limit.threshold, Distribution):
        return Part(*common, limit.threshold)
    law = marginal(limit.threshold.distribution, limit.threshold.entries()[0])
    return Part(*common, float(law.from_normal(_HIGH_CAPACITY)), law.cdf)

"""What counts as failure, weighted counts of it, and their intervals."""

from drpdee_cli.reliability.counts import Counts
from drpdee_cli.reliability.estimate import Estimate
from drpdee_cli.reliability.events import Event, Extremes, Limit
from drpdee_cli.reliability.question import Question, Response

__all__ = ["Counts", "Estimate", "Event", "Extremes", "Limit", "Question", "Response"]

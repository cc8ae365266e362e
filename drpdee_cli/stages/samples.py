"""What simulate checks once it has all the samples of an external or samples model."""

from __future__ import annotations

import numpy as np

from drpdee_cli.external.symmetry import asymmetry
from drpdee_cli.pipeline.context import Context
from drpdee_cli.sampling.ensemble import Ensemble

# In standard errors. A symmetric model passes the first about 999 times in 1,000 for each signal.
_DOUBTFUL, _WRONG = 3.7, 5.0


def check_outside(context: Context, ensemble: Ensemble) -> None:
    """Say how many analyses count as collapses, and test a declared symmetry."""
    problem = context.problem
    if not problem.outside:
        return
    if collapses := int(np.isfinite(ensemble.collapsed).sum()):
        context.warn(
            f"{collapses} of {len(ensemble.collapsed)} analyses failed or ended early, and count as passing every "
            "threshold. Read their logs: a numerical failure is not always a collapse."
        )
    if not problem.symmetric:
        return
    whole = np.flatnonzero(~np.isfinite(ensemble.collapsed) & (ensemble.weight[-1] > 0))
    for index, signal in enumerate(problem.signals):
        value, high, low = (part[:, index, whole] for part in (ensemble.value, ensemble.high, ensemble.low))
        score, statistic = asymmetry(value, high[-1], low[-1], ensemble.weight[-1, whole])
        finding = (
            f"the model is declared symmetric, but for the {signal.quantity} at dof {signal.place} {statistic} "
            f"is {score:.1f} standard errors from zero. Remove model.symmetric, unless that is only a static offset "
            "that the solver can subtract"
        )
        if score > _WRONG:
            raise context.case.refuse("model.symmetric", finding)
        if score > _DOUBTFUL:
            context.warn(f"{finding[0].upper()}{finding[1:]}.")

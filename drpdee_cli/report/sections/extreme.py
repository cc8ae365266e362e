"""What the GDEE alone gives: the density of a response's extreme value, and the variables that drive it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from drpdee_cli.report.content import Axis, Block, Figure, Panel, Series, Table
from drpdee_cli.report.subject import Subject

_LEAST_SHARE, _MOST_VARIABLES = 0.02, 6  # smaller shares are the fit's noise, and a longer list hides the leaders


def extreme_blocks(subject: Subject) -> Iterator[Block]:
    """The figure and the table, each where its stage has stored what it needs."""
    if "extreme_pdf" in subject.solution:
        x, pdf = subject.solution["extreme_x"], subject.solution["extreme_pdf"][-1]
        if (above := np.flatnonzero(pdf > subject.density_depth * pdf.max())).size:
            yield _figure(subject, x, pdf, (x[max(above[0] - 1, 0)], x[min(above[-1] + 1, len(x) - 1)]))
    leading = sorted(subject.influence.items(), key=lambda entry: -entry[1])[:_MOST_VARIABLES]
    if rows := [[name, f"{share:.0%}"] for name, share in leading if share >= _LEAST_SHARE]:
        title = f"{subject.name}: the random variables that explain most of the demand's variance"
        yield Table(title, ["Variable", "Share, acting alone"], rows, left=[0])


def _figure(subject: Subject, x: np.ndarray, pdf: np.ndarray, span: tuple[float, float]) -> Figure:
    panels = [
        Panel(Axis(subject.label, limits=span), Axis(subject.density_label, log, (foot, None)), [Series(x, pdf)])
        for log, foot in ((False, 0.0), (True, subject.density_depth * pdf.max()))
    ]
    caption = (
        f"{subject.name}: the density of the demand, which is what is held against the threshold at the end. For first "
        "passage it is the extreme value of the whole history."
    )
    return Figure(f"{subject.name}-demand", caption, panels)

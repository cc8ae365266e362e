"""The hysteresis loops of one path."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from drpdee_cli.report.content import Axis, Figure, Panel, ReportSection, Series, with_unit

if TYPE_CHECKING:
    from drpdee_cli.store.view import Results

_CAPTION = (
    "Spring force against storey drift in one ordinary path, for the storey that moves most and others. It shows "
    "whether the springs behave as intended. It is no worst case, and no probability depends on it."
)


def hysteresis_sections(results: Results) -> Iterator[ReportSection]:
    """The section, if simulate has stored loops."""
    loops = results.read("simulate", described=True).get("loops") if "simulate" in results else None
    if not isinstance(loops, dict) or "force" not in loops:
        return
    storey_drift, force = loops["storey_drift"], loops["force"]
    axes = Axis(with_unit("Storey drift", storey_drift.unit)), Axis(with_unit("Force", force.unit))
    panels = [
        Panel(*axes, [Series(x, y, style="trace")], f"Storey {storey}")
        for storey, x, y in zip(loops["storeys"].values, storey_drift.values, force.values, strict=True)
    ]
    yield ReportSection("Hysteresis", [Figure("hysteresis", _CAPTION, panels, columns=max(len(panels), 2))])

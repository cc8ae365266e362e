"""The stand-in against the model itself, on analyses to which it was not fitted."""

from collections.abc import Iterator, Sequence

import numpy as np

from drpdee_cli.report.content import Axis, Block, Figure, Panel, ReportSection, Series, Table, with_unit
from drpdee_cli.report.subject import Subject
from drpdee_cli.results import Tree
from drpdee_cli.store.view import Results

_MOST_PANELS, _MOST_SIGNALS = 6, 2  # two rows of each
_USED = (
    "A shear chain with these springs was fitted to the first {taught} analyses: {springs}. It chose the other "
    "analyses, and weights make up for that choice. Every probability is counted on the model's own results, so a poor "
    "stand-in costs precision, which the intervals show."
)
_GIVEN_UP = (
    "A shear chain with these springs was fitted to the first {taught} analyses: {springs}. It did not predict the "
    "model well enough, so the other analyses were chosen without it, and the intervals are widened."
)
_PEAKS = (
    "The model's demand against the stand-in's, in {count} analyses to which the stand-in was not fitted. The nearer "
    "the points lie to the line, the better the analyses were aimed. Collapses and runaways are left out."
)
_HISTORIES = (
    "Three analyses to which the stand-in had not been fitted: one that it predicted well, one typical, one poorly."
)
_RUNAWAY = 10.0  # times the model's largest demand


def stand_in_sections(results: Results, subjects: Sequence[Subject]) -> Iterator[ReportSection]:
    """The section, if simulate fitted a stand-in."""
    if "simulate" not in results or not (stored := results.read("simulate").get("stand_in")):
        return
    names, units = stored["events"].tolist(), {subject.name: subject.unit for subject in subjects}
    words = _GIVEN_UP if stored["fell_back"] else _USED
    table = Table("How far the model's demand lies from the stand-in's", ["", "On average", "Scatter"], left=[0])
    table.rows += [
        [name, f"{bias:+.1%}", f"{scatter:.1%}"]
        for name, bias, scatter in zip(names, stored["bias"], stored["scatter"], strict=True)
    ]
    peaks = stored["peaks"]
    panels = [
        _peak_panel(name, units.get(name, ""), true, predicted)
        for name, true, predicted in zip(names[:_MOST_PANELS], peaks["true"], peaks["predicted"], strict=False)
    ]
    blocks: list[Block] = [
        words.format(taught=stored["taught"], springs=", ".join(stored["springs"].tolist())),
        table,
        Figure("stand-in-peaks", _PEAKS.format(count=len(peaks["path"])), panels, columns=3 if len(panels) > 2 else 2),
        Figure("stand-in-histories", _HISTORIES, list(_history_panels(stored["histories"])), columns=3),
    ]
    yield ReportSection("The stand-in", blocks)


def _peak_panel(name: str, unit: str, true: np.ndarray, predicted: np.ndarray) -> Panel:
    shown = np.isfinite(true) & (np.abs(predicted) <= _RUNAWAY * np.abs(true[np.isfinite(true)]).max(initial=0))
    ends = [true[shown].min(initial=0), true[shown].max(initial=0)]
    series = [Series(ends, ends, "equal", "grey"), Series(predicted[shown], true[shown], "analyses", 0, "specks")]
    return Panel(Axis(with_unit("Stand-in", unit)), Axis(with_unit("Model", unit)), series, name)


def _history_panels(histories: Tree) -> Iterator[Panel]:
    t = histories["t"]
    for signal, label in enumerate(histories["signals"].tolist()[:_MOST_SIGNALS]):
        for run, number in enumerate(histories["path"]):
            true, predicted = (histories[key][:, signal, run] for key in ("true", "predicted"))
            predicted = np.where(np.abs(predicted) <= _RUNAWAY * np.abs(true).max(), predicted, np.nan)
            series = [Series(t, true, "model", "black", "trace"), Series(t, predicted, "stand-in", 1, "trace")]
            yield Panel(Axis("Time (s)"), Axis(label.capitalize()), series, f"Analysis {number}")

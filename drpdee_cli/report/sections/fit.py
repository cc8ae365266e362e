"""The fitted intrinsic drift of a response, over the samples that it was fitted to."""

import numpy as np

from drpdee_cli.methods.drpdee.drift.samples import read_table
from drpdee_cli.report.content import Axis, Field, Figure, Panel, Series, with_unit
from drpdee_cli.report.sections.failure import spread_over
from drpdee_cli.report.subject import Subject
from drpdee_cli.results import Tree

_MOST_SPECKS = 1200  # more merge into a blot, and swell the PDF
_BINS = 15  # enough to show a bend, with dozens of samples in most
_FEWEST_IN_BIN = 5  # a mean of fewer is scatter, which would look like a misfit
_UNDRIVEN = (
    " Here little or no white noise acts on the rate, so the equation has an added diffusion, and the fit includes the "
    "damping that cancels it: against the rate, it should fall more steeply than the samples."
)


def fit_figure(subject: Subject, view: Tree) -> Figure:
    """The drift at one time: a map where it has two variables, and its course along each variable."""
    fitted, unit = _at_samples(view), subject.unit
    per_second, per_second_squared = (f"{unit}/s", f"{unit}/s²") if unit else ("", "")
    label = subject.label.replace("Largest storey", "Storey")
    whose = f" of storey {view['storey']}" if "storey" in view else ""
    caption = (
        f"{subject.name}: the intrinsic drift{whose} at t = {view['t']:.3g} s, which is the mean rate of change "
        "that the equation uses for a given state. "
    )
    if "v" not in view:
        curve = Series(view["x"], view["drift"], "fitted drift", 0)
        panels = [_course(view, fitted, "x", label, with_unit("Rate", per_second), [curve])]
    else:
        speed, acceleration = with_unit("Its rate", per_second), with_unit("Its acceleration", per_second_squared)
        panels = [
            _map(view, fitted, label, speed, with_unit("Fitted drift", per_second_squared)),
            _course(view, fitted, "x", label, acceleration, []),
            _course(view, fitted, "v", speed, acceleration, []),
        ]
        caption += "The map is extrapolated wherever it has no samples. "
    caption += (
        "Samples scatter about the drift by nature; what should agree is their weighted mean in each strip and the "
        "mean of the fit at those same samples."
    )
    if any(np.isinf(signal.get("unexplained", 0)) for signal in subject.fit.get("signals", {}).values()):
        caption += _UNDRIVEN
    return Figure(f"{subject.name}-fit", caption, panels, columns=max(len(panels), 2))


def _at_samples(view: Tree) -> np.ndarray:
    """(samples,) The fitted drift at each sample, interpolated linearly; NaN off the grid."""
    if "v" not in view:
        return np.asarray(np.interp(view["sample_x"], view["x"], view["drift"], np.nan, np.nan))
    x, v, at_x, at_v = (view[key] for key in ("x", "v", "sample_x", "sample_v"))
    inside = (x[0] <= at_x) & (at_x <= x[-1]) & (v[0] <= at_v) & (at_v <= v[-1])
    return np.where(inside, read_table(view["drift"].T, x, v, at_x, at_v), np.nan)


def _reach(values: np.ndarray, grid: np.ndarray) -> tuple[float, float]:
    """The part of the grid that holds the samples, and a margin."""
    margin = 0.15 * np.ptp(values)
    return max(values.min() - margin, grid[0]), min(values.max() + margin, grid[-1])


def _map(view: Tree, fitted: np.ndarray, x_label: str, v_label: str, label: str) -> Panel:
    x, v = view["sample_x"], view["sample_v"]
    largest = float(np.nanmax(np.abs(fitted), initial=0)) or 1.0
    field = Field(view["x"], view["v"], view["drift"], label, (-largest, largest), signed=True)
    shown = spread_over(len(x), _MOST_SPECKS)
    axes = Axis(x_label, limits=_reach(x, view["x"])), Axis(v_label, limits=_reach(v, view["v"]))
    return Panel(*axes, [Series(x[shown], v[shown], "", "black", "specks")], field=field)


def _course(view: Tree, fitted: np.ndarray, along: str, x_label: str, y_label: str, curves: list[Series]) -> Panel:
    """The samples against one variable, with the weighted means of samples and fit in strips across it."""
    position, rate, known = view[f"sample_{along}"], view["sample_rate"], np.isfinite(fitted)
    edges = np.linspace(position.min(), position.max(), _BINS + 1)
    strip, weight = np.digitize(position[known], edges[1:-1]), view["sample_weight"][known]
    total = np.bincount(strip, weight, _BINS)
    full = (np.bincount(strip, minlength=_BINS) >= _FEWEST_IN_BIN) & (total > 0)
    centre, sampled, fit = (
        np.bincount(strip, weight * values[known], _BINS)[full] / total[full] for values in (position, rate, fitted)
    )
    shown = spread_over(len(position), _MOST_SPECKS)
    series = [
        Series(position[shown], rate[shown], "samples", "grey", "specks"),
        *(curves or [Series(centre, fit, "mean of the fit", 0)]),
        Series(centre, sampled, "weighted mean of the samples", 1, "rings"),
    ]
    return Panel(Axis(x_label, limits=_reach(position, view[along])), Axis(y_label), series)

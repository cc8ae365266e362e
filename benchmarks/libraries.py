"""What the product's own drawing and marginals save over matplotlib's `Axes` and `scipy.stats`, in CPU time.

    python benchmarks/libraries.py CASE.yaml RUN_FOLDER

The `Axes` get fixed margins and no minor ticks, which is matplotlib at its fastest.
"""

import io
import subprocess
import sys
import time
from functools import partial

import matplotlib.figure
import numpy as np
from scipy import stats

from drpdee_cli import open_results
from drpdee_cli.probability.marginals import Marginal
from drpdee_cli.report.compose import compose
from drpdee_cli.report.drawing import draw

IMPORT = "import time, scipy.special; t = time.process_time(); import scipy.stats; print(time.process_time() - t)"


def seconds(*functions, repeats=3):
    """The least CPU time of each function, run by turns."""
    times = np.empty((repeats, len(functions)))
    for repeat, index in np.ndindex(times.shape):
        started = time.process_time()
        functions[index]()
        times[repeat, index] = time.process_time() - started
    return times.min(axis=0)


def draw_on_axes(figures):
    for figure in figures:
        rows = -(-len(figure.panels) // figure.columns)
        sheet = matplotlib.figure.Figure((7.2, 2.1 * rows), 180)
        for place, panel in enumerate(figure.panels, 1):
            plot(sheet.add_subplot(rows, figure.columns, place), panel)
        if any(series.label for panel in figure.panels for series in panel.series):
            sheet.legend(loc="lower center", ncols=4)
        sheet.savefig(io.BytesIO(), format="png", pil_kwargs={"compress_level": 2})
        sheet.savefig(io.BytesIO(), format="pdf")


def plot(axes, panel):
    if field := panel.field:
        axes.figure.colorbar(axes.imshow(np.transpose(field.values), aspect="auto"), label=field.label)
    for series in panel.series:
        axes.plot(series.x, series.y, "-" if series.style in ("line", "dashed", "trace") else ".", label=series.label)
        if series.low is not None:
            axes.fill_between(series.x, series.low, series.high, alpha=0.2)
    axes.set(xlabel=panel.x.label, ylabel=panel.y.label, yscale="log" if panel.y.log else "linear")
    axes.set(xlim=panel.x.limits, ylim=panel.y.limits)
    axes.set_title(panel.title, y=1)
    axes.minorticks_off()
    axes.grid()


def main(case, folder):
    figures = compose(open_results(case, out=folder)).figures
    product, library = seconds(partial(draw, figures), partial(draw_on_axes, figures))
    print(f"{len(figures)} figures: {product:.2f} s, and on Axes {library:.2f} s, {library / product:.1f} times that")
    importing = min(float(subprocess.check_output([sys.executable, "-c", IMPORT])) for _ in range(3))
    print(f"importing scipy.stats after scipy.special: {importing:.2f} s")
    u = np.random.default_rng(0).standard_normal(800)
    product, library = seconds(
        lambda: Marginal("lognormal", (0.1,)).from_normal(u),
        lambda: stats.lognorm.ppf(stats.norm.cdf(u), 0.1),
        repeats=200,
    )
    print(f"{len(u)} lognormal values: {1e6 * product:.0f} µs, and by scipy.stats {library / product:.0f} times that")


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Figures as PNG and PDF.

What makes it fast: a figure is one artist, which sends lines and text straight to matplotlib's renderer. `Axes`
build and measure hundreds of tick objects, and take 4.3 times the CPU time for the figures of frame10-earthquake, even
with fixed margins (`benchmarks/libraries.py`). `savefig` around the one artist takes 1.5 times, mostly for text.
"""

import io
import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import matplotlib
import matplotlib.figure
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from PIL import Image

from drpdee_cli.report.content import Figure
from drpdee_cli.report.drawing.canvas import Canvas
from drpdee_cli.report.drawing.layout import WIDTH, FigureLayout

_DPI = 180  # sharp on a dense screen; the time and the page's size grow with its square


class Drawing(NamedTuple):
    """The content of a figure's two files."""

    png: bytes
    pdf: bytes


def draw(figures: Sequence[Figure]) -> list[Drawing]:
    """Draw each figure, in the same way whatever the user's own matplotlib settings."""
    with matplotlib.rc_context(), warnings.catch_warnings(), ThreadPoolExecutor(1) as encoder:
        matplotlib.rcdefaults()
        # A label in a script that the font lacks is drawn with boxes. The page's own text still shows it.
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        # matplotlib must stay on one thread, but a picture can be compressed meanwhile.
        drawn = [(encoder.submit(_png, _picture(layout)), _pdf(layout)) for layout in map(FigureLayout, figures)]
        return [Drawing(png.result(), pdf) for png, pdf in drawn]


def _picture(layout: FigureLayout) -> Image.Image:
    size = round(WIDTH * _DPI / 72), round(layout.height * _DPI / 72)
    renderer = RendererAgg(*size, _DPI)
    layout.draw(Canvas(renderer, outlines=True))
    return Image.frombytes("RGB", size, renderer.buffer_rgba(), "raw", "RGBX")


def _png(picture: Image.Image) -> bytes:
    file = io.BytesIO()
    picture.save(file, "png", compress_level=2, dpi=(_DPI, _DPI))
    return file.getvalue()


def _pdf(layout: FigureLayout) -> bytes:
    figure, file = matplotlib.figure.Figure((WIDTH / 72, layout.height / 72), _DPI, frameon=False), io.BytesIO()
    figure.add_artist(_LayoutArtist(layout))
    FigureCanvasPdf(figure).print_pdf(file, metadata={"CreationDate": None})
    return file.getvalue()


class _LayoutArtist(Artist):
    def __init__(self, layout: FigureLayout) -> None:
        super().__init__()
        self._layout = layout

    def draw(self, renderer: RendererBase) -> None:
        self._layout.draw(Canvas(renderer))

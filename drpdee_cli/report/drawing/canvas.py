"""Lines, marks, text and images on any matplotlib renderer. Lengths are in points, from the lower left corner."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Bbox
from numpy.typing import ArrayLike

INK = "#222222"
TEXT_SIZE = 7.5  # legible in print, while three panels' tick labels still fit across
_INK = to_rgba(INK)
_CROSS = Path([(-1, -1), (1, 1), (-1, 1), (1, -1)], [Path.MOVETO, Path.LINETO] * 2)


class Box(NamedTuple):
    """A rectangle."""

    left: float
    bottom: float
    right: float
    top: float

    def outline(self) -> tuple[list[float], list[float]]:
        """The x and y of a walk around it."""
        left, bottom, right, top = self
        return [left, right, right, left, left], [bottom, bottom, top, top, bottom]


@cache
def _font(size: float) -> FontProperties:
    return FontProperties(family=["DejaVu Sans"], size=size)


@cache
def _advance(character: str) -> float:
    # Between two bars, because a string is measured by its ink and a space has none.
    measure, font = text_to_path.get_text_width_height_descent, _font(1.0)
    return float(measure(f"|{character}|", font, False)[0] - measure("||", font, False)[0])


@cache
def _glyph(character: str) -> tuple[np.ndarray, np.ndarray]:
    """The vertices and codes of a character's outline, at size 1."""
    vertices, codes = text_to_path.get_text_path(_font(1.0), character)
    return np.reshape(vertices, (-1, 2)) / text_to_path.FONT_SCALE, np.asarray(codes, np.uint8)


@cache
def _outline(text: str) -> Path:
    starts = np.cumsum([0.0, *map(_advance, text[:-1])])
    vertices = [_glyph(character)[0] + (start, 0) for character, start in zip(text, starts, strict=True)]
    return Path(np.concatenate(vertices), np.concatenate([_glyph(character)[1] for character in text]))


def text_width(text: str, size: float = TEXT_SIZE) -> float:
    """The width of a line of text, without kerning."""
    return size * sum(map(_advance, text))


class Canvas:
    """Draws on one renderer. With `outlines`, text is drawn as shapes, which in a picture is several times faster."""

    def __init__(self, renderer: RendererBase, outlines: bool = False) -> None:
        self._renderer, self._outlines = renderer, outlines
        self._scale = float(np.asarray(renderer.points_to_pixels(1.0)))
        self._transform = Affine2D().scale(self._scale)
        self._clip: Bbox | None = None

    @contextmanager
    def within(self, box: Box) -> Iterator[None]:
        """Cut off whatever is drawn outside the box."""
        self._clip = Bbox.from_extents(*(self._scale * edge for edge in box))
        yield
        self._clip = None

    def line(self, x: ArrayLike, y: ArrayLike, colour: str, width: float, dashes: tuple[float, ...] = ()) -> None:
        """Join the points, with a gap at each NaN."""
        context = self._context(colour, width)
        context.set_dashes(0, dashes or None)
        self._renderer.draw_path(context, _path(x, y), self._transform)

    def segments(self, x0: ArrayLike, y0: ArrayLike, x1: ArrayLike, y1: ArrayLike, colour: str, width: float) -> None:
        """Separate straight lines. The ends broadcast."""
        x0, y0, x1, y1, gap = np.broadcast_arrays(x0, y0, x1, y1, np.nan)
        self.line(np.stack([x0, x1, gap], -1).ravel(), np.stack([y0, y1, gap], -1).ravel(), colour, width)

    def fill(self, x: ArrayLike, y: ArrayLike, colour: str, opacity: float = 1.0) -> None:
        """A polygon."""
        self._renderer.draw_path(self._context(colour, 0), _path(x, y), self._transform, to_rgba(colour, opacity))

    def marks(self, x: ArrayLike, y: ArrayLike, colour: str, radius: float, face: str | None, width: float) -> None:
        """Circles that are filled with `face`, or crosses if it is None."""
        shape, filling = (Path.unit_circle(), to_rgba(face)) if face else (_CROSS, None)
        size, context = Affine2D().scale(radius * self._scale), self._context(colour, width)
        context.set_snap(False)
        self._renderer.draw_markers(context, shape, size, _path(x, y), self._transform, filling)

    def text(
        self, x: float, y: float, text: str, align: float = 0.5, size: float = TEXT_SIZE, upright: bool = False
    ) -> None:
        """Literal text whose mid-height passes through (x, y), at the share `align` of its length."""
        along, across = align * text_width(text, size), 0.36 * size
        x, y = (x + across, y - along) if upright else (x - along, y - across)
        if not text.strip():
            return
        x, y, context = x * self._scale, y * self._scale, self._context(INK, 0)
        if self._outlines:
            cos, sin = (0.0, size * self._scale) if upright else (size * self._scale, 0.0)
            context.set_snap(False)
            self._renderer.draw_path(context, _outline(text), Affine2D.from_values(cos, sin, -sin, cos, x, y), _INK)
        else:
            self._renderer.draw_text(context, x, y, text, _font(size), 90 * upright, ismath=False)

    def image(self, box: Box, colours: Callable[[int, int], np.ndarray]) -> None:
        """Fill the box with `colours(columns, rows)`: bytes (rows, columns, 4), from the bottom row up."""
        density = self._scale * self._renderer.get_image_magnification()
        pixels = colours(round((box.right - box.left) * density), round((box.top - box.bottom) * density))
        self._renderer.draw_image(self._context(INK, 0), box.left * self._scale, box.bottom * self._scale, pixels)

    def _context(self, colour: str, width: float) -> GraphicsContextBase:
        context: Any = self._renderer.new_gc()
        context.set_foreground(colour)
        context.set_linewidth(width)
        context.set_clip_rectangle(self._clip)
        return context


def _path(x: ArrayLike, y: ArrayLike) -> Path:
    return Path(np.column_stack([np.asarray(x, float), np.asarray(y, float)]))

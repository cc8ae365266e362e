"""Densities, moments and absorbed probability of one process, from its histories at the representative points."""

from dataclasses import dataclass

import numpy as np

from drpdee_cli.methods.gdee import tvd

_MOST_CELLS = 2000  # bounds the stored density's size, where one instant is far narrower than the rest
_FEWEST_CELLS = 100  # fewer would draw the density as a polygon
_MARGIN = 12  # cells beyond the points' range, for the width of a pulse
_PULSE = 1.2  # its standard deviation in cells, roughly
_ABSORBING_CELLS = 2000  # a pulse is then about a thousandth of the threshold wide, so it hardly blurs it


@dataclass(frozen=True)
class Scheme:
    """`cells` across the range, or None to follow the points; the flux `limiter`; and a factor on the resolution."""

    cells: int | None = None
    limiter: str = "superbee"
    refinement: float = 1.0


def moments(values: np.ndarray, weights: np.ndarray) -> dict[str, np.ndarray]:
    """Mean, std, skewness and kurtosis (times,) of values (times, paths); the last two are 0 and 3 where none varies.

    These belong to the GDEE's exact solution along the points' characteristics, and so have no numerical diffusion.
    """
    offsets = values - values[:, :1]
    shift = offsets @ weights
    offsets -= shift[:, None]
    std = np.sqrt(offsets**2 @ weights)
    scaled = offsets / np.where(std > 0, std, 1)[:, None]
    squares = scaled**2
    kurtosis = np.where(std > 0, squares**2 @ weights, 3.0)
    return {"mean": values[:, 0] + shift, "std": std, "skewness": (squares * scaled) @ weights, "kurtosis": kurtosis}


def bandwidths(values: np.ndarray, weights: np.ndarray, dimension: float) -> np.ndarray:
    """How wide each point's share of the density should be at each time, (times,).

    With many variables the points' values are as irregular as random ones, and Silverman's rate holds. With few they
    are far more even, and the density can be sharper.
    """
    std = moments(values, weights)["std"]
    quartiles = np.quantile(values, [0.25, 0.75], axis=1, weights=weights, method="inverted_cdf")
    spread = np.clip((quartiles[1] - quartiles[0]) / 1.349, std / 4, std)
    return 0.6 * spread * (weights**2).sum() ** (1 / (1 + np.clip(dimension, 1, 4)))


def density(
    values: np.ndarray, weights: np.ndarray, width: np.ndarray, shown: np.ndarray, scheme: Scheme
) -> tuple[np.ndarray, np.ndarray]:
    """Cell centres (nx,) and the density (times, nx) of values (times, paths).

    The cells suit the narrowest `width` (times,) at the indices `shown`. Where a wider one is due, the sum of the
    points' solutions is smoothed by the difference. With `scheme.cells` given, the scheme's result is left as it is.
    """
    low, high = values.min(), values.max()
    span = high - low or abs(high) / 100 or 1.0
    width = width / scheme.refinement
    wanted = min((one for one in width[shown] if one > 0), default=width.max()) / (1.5 * _PULSE)
    cells = np.clip(span / wanted if wanted else 0, _FEWEST_CELLS, _MOST_CELLS * scheme.refinement)
    cell = span / (scheme.cells or cells)
    blur = np.zeros_like(width) if scheme.cells else np.sqrt(np.maximum((width / cell) ** 2 - _PULSE**2, 0))
    margin = _MARGIN + int(5 * blur.max())
    x = low + cell * np.arange(-margin, np.ceil((high - low) / cell) + margin + 1)
    total = np.zeros((len(values), len(x)))
    tvd.evolve(np.ascontiguousarray((values.T - x[0]) / cell), weights, tvd.LIMITERS.index(scheme.limiter), total)
    for row, sigma in zip(total, blur, strict=True):
        if reach := int(5 * sigma):
            bell = np.exp(-((np.arange(-reach, reach + 1) / sigma) ** 2) / 2)
            row[:] = np.convolve(row, bell / bell.sum(), "same")
    return x, np.maximum(total, 0) / cell


def absorbed(
    value: np.ndarray, low: np.ndarray, high: np.ndarray, bounds: tuple[float, float], scheme: Scheme
) -> np.ndarray:
    """The share (times, paths) of each point's probability that has left `bounds`, of which one may be infinite.

    Between the recorded times a point is carried out to any new running extreme, `low` or `high`, so that no crossing
    is missed. All three arrays are (times, paths).
    """
    level = min(-bounds[0], bounds[1])
    cell = level / round((scheme.cells or _ABSORBING_CELLS * scheme.refinement) / 2)
    legs = [np.where(np.diff(extreme, axis=0, prepend=extreme[:1]) != 0, extreme, value) for extreme in (high, low)]
    # With zero on a face, so is each boundary.
    stops = np.ascontiguousarray(np.stack([*legs, value], axis=2).transpose(1, 0, 2) / cell - 0.5)
    lost = np.empty(value.shape)
    tvd.absorb(stops, bounds[0] / cell - 0.5, bounds[1] / cell - 0.5, tvd.LIMITERS.index(scheme.limiter), lost)
    return np.where(lost > 1 - 1e-8, 1.0, np.where(lost < 1e-8, 0.0, lost))

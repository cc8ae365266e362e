"""The drift as a conditional mean under a vine copula of the reduced variables and the rate.

A copula knows only ranks, so it cannot tell how a drift grows beyond the samples. It therefore models what a plane
leaves over, and the plane carries the tails.
"""

from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.methods.drpdee.drift.least_squares import least_squares
from drpdee_cli.methods.drpdee.drift.local import local_regression
from drpdee_cli.methods.drpdee.drift.samples import DriftSamples, Estimator, Settings, read_table

_POINTS, _LEVELS = 1500, 24  # of samples and of the rate: fewer make the mean rough, and the cost grows with each


def estimator(settings: Settings) -> Estimator:
    """The vine copula, if its extra is installed."""
    if find_spec("pyvinecopulib") is None:
        raise InputError("identify.estimator: copula needs an extra: pip install 'drpdee[copula]'")
    return partial(vine_regression, neighbours=settings.neighbours)


def vine_regression(samples: DriftSamples, x: Array, v: Array, neighbours: float) -> Array:
    """An `Estimator`, with non-parametric pair copulas: of x with v, of x with the rate, and of those two given x."""
    plane = least_squares(replace(samples, exchange=0.0), x, v, 1)
    # Equally weighted points, since the pair copulas' bandwidths are chosen for those.
    marks = (np.arange(_POINTS) + 0.5) / _POINTS * samples.weight.sum()
    picked = np.searchsorted(np.cumsum(samples.weight), marks).clip(max=len(samples.v) - 1)
    picked_x, picked_v = samples.x[picked], samples.v[picked]
    rest = samples.rate[picked] - read_table(plane, x, v, picked_x, picked_v)
    levels = (np.arange(_LEVELS) + 0.5) / _LEVELS
    seen_v, seen_rest = _ranks(picked_v, picked_v), _ranks(rest, rest)
    at_v, at_x, at_rest = np.meshgrid(_ranks(v, picked_v), _ranks(x, picked_x), levels, indexing="ij")
    density = np.ones(at_rest.shape)
    if len(x) > 1:
        seen_x = _ranks(picked_x, picked_x)
        with_v, with_rest = _pair(seen_x, seen_v), _pair(seen_x, seen_rest)
        density = _apply(with_rest.pdf, at_x, at_rest)
        seen_v, at_v = _apply(with_v.hfunc1, seen_x, seen_v), _apply(with_v.hfunc1, at_x, at_v)
        seen_rest, at_rest = _apply(with_rest.hfunc1, seen_x, seen_rest), _apply(with_rest.hfunc1, at_x, at_rest)
    density = density * _apply(_pair(seen_v, seen_rest).pdf, at_v, at_rest) + 1e-300
    means = [part.mean() for part in np.array_split(np.sort(rest), _LEVELS)]
    drift = plane + density @ means / density.sum(axis=2)
    if samples.exchange:
        drift += local_regression(replace(samples, rate=0 * samples.rate), x, v, neighbours)
    return np.asarray(drift)


def _ranks(values: Array, among: Array) -> Array:
    ordered = np.sort(among)
    middle = (np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right") + 1) / 2
    return np.asarray(middle / (len(among) + 1))


def _pair(first: Array, second: Array) -> Any:
    import pyvinecopulib as vines

    controls = vines.FitControlsBicop(
        family_set=[vines.BicopFamily.indep, vines.BicopFamily.tll], nonparametric_method="linear"
    )
    return vines.Bicop.from_data(np.asfortranarray(np.column_stack([first, second])), controls)


def _apply(function: Any, first: Array, second: Array) -> Array:
    return np.reshape(function(np.asfortranarray(np.column_stack([first.ravel(), second.ravel()]))), first.shape)

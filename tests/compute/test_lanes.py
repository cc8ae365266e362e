"""The polynomial functions on lanes, compiled and on NumPy arrays, against the C library's."""

import numpy as np
import pytest

from drpdee_cli.compute.jit import kernel
from drpdee_cli.compute.lanes import WIDTH, exp, log, maximum, minimum, power, rows_at


@kernel
def _on_lanes(x, out):
    n = len(x)
    for at in range(0, n, WIDTH):
        value = rows_at(x, at)[0]
        rows_at(out, at)[0] = exp(value)
        rows_at(out, n + at)[0] = log(abs(value))
        rows_at(out, 2 * n + at)[0] = power(value, 1.7)
        rows_at(out, 3 * n + at)[0] = maximum(minimum(value, 1.0), -1.0)


def compiled(x):
    padded = np.resize(x, -(-len(x) // WIDTH) * WIDTH)
    out = np.empty((4, len(padded)))
    _on_lanes(padded, out)
    return out[:, : len(x)]


def interpreted(x):
    with np.errstate(all="ignore"):
        return np.array([exp(x), log(abs(x)), power(x, 1.7), maximum(minimum(x, 1.0), -1.0)])


@pytest.fixture(params=[compiled, interpreted])
def functions(request):
    return lambda x: dict(zip(("exp", "log", "power", "clipped"), request.param(np.array(x, float)), strict=True))


def test_exp_is_as_accurate_as_it_says(functions):
    x = np.concatenate([np.linspace(-346, 693, 100_001), np.linspace(-1, 1, 10_001)])
    np.testing.assert_allclose(functions(x)["exp"], np.exp(x), rtol=2e-12)


def test_exp_stops_short_of_subnormal_numbers_and_of_overflow(functions):
    np.testing.assert_allclose(functions([-np.inf, -800, 800, np.inf])["exp"], 2.0 ** np.array([-500, -500, 1e3, 1e3]))


def test_log_is_as_accurate_as_it_says(functions):
    x = np.concatenate([np.geomspace(1e-300, 1e300, 100_001), np.linspace(0.5, 2, 10_001)])
    np.testing.assert_allclose(functions(x)["log"], np.log(x), rtol=0, atol=1e-12)


def test_power_is_zero_unless_its_base_is_positive(functions):
    x = np.concatenate([[-2.0, 0.0], np.geomspace(1e-30, 1e30, 1001)])
    np.testing.assert_allclose(functions(x)["power"], x.clip(0) ** 1.7, rtol=1e-11)


def test_a_nan_is_not_clipped_into_a_number(functions):
    found = functions([np.nan, -3, 0.5, 3])
    np.testing.assert_array_equal(found["clipped"], [np.nan, -1, 0.5, 1])
    assert np.isnan(found["exp"][0])

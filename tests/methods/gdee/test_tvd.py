import numpy as np
import pytest

from drpdee_cli.methods.gdee import solver, tvd

LIMITERS = range(len(tvd.LIMITERS))


def numpy_step(p, courant, limiter):
    """Sweby's form of the scheme, for a positive Courant number."""
    ahead, behind = np.diff(p), np.diff(p, prepend=0)[:-1]
    r = np.divide(behind, ahead, out=np.zeros_like(ahead), where=ahead != 0).clip(0)
    phi = [
        np.maximum(np.minimum(2 * r, 1), np.minimum(r, 2)),
        np.minimum(np.minimum(2 * r, 2), (1 + r) / 2),
        2 * r / (1 + r),
        np.minimum(r, 1),
    ][limiter]
    return p - np.diff(np.pad(courant * (p[:-1] + (1 - courant) / 2 * phi * ahead), 1))


@pytest.mark.parametrize("limiter", LIMITERS)
@pytest.mark.parametrize("courant", [0.3, -0.8])
def test_a_step_equals_its_numpy_twin_conserves_and_diminishes_variation(limiter, courant):
    before = np.pad(np.random.default_rng(1).random(30), 3)
    after, way = before.copy(), int(np.sign(courant))
    tvd.advect(after, courant, limiter)
    np.testing.assert_allclose(after, numpy_step(before[::way], abs(courant), limiter)[::way], atol=1e-14)
    assert after.sum() == pytest.approx(before.sum())
    assert after.min() >= 0
    assert np.abs(np.diff(after)).sum() <= np.abs(np.diff(before)).sum()


def test_the_scheme_is_of_second_order():
    errors = []
    for cells in (200, 400):
        x = np.arange(cells) / cells
        p = np.exp(-(((x - 0.3) / 0.06) ** 2))
        for _ in range(cells):
            tvd.advect(p, 0.4, tvd.LIMITERS.index("mc"))
        errors.append(np.abs(p - np.exp(-(((x - 0.7) / 0.06) ** 2))).mean())
    assert errors[0] / errors[1] > 3.3


@pytest.mark.parametrize("limiter", LIMITERS)
@pytest.mark.parametrize("speed", [0.3, 7.4])
def test_a_pulse_follows_its_point_at_any_speed(limiter, speed):
    time = np.arange(400)
    positions, total = 100 + speed * time + 40 * np.sin(time / 3) * (speed > 1), np.zeros((400, 3300))
    tvd.evolve(positions[None], np.ones(1), limiter, total)
    np.testing.assert_allclose(total.sum(1), 1)
    np.testing.assert_allclose(total @ np.arange(3300), positions, atol=0.2)


def test_an_absorbing_boundary_catches_crossings_between_recorded_times():
    value = np.zeros((3, 4))
    high = np.array([[0, 0, 0, 0], [1.05, 0.95, 0.2, 0.2], [1.05, 0.95, 0.2, 0.2]])
    low = -np.array([[0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 1.05, 0.95]])
    assert solver.absorbed(value, low, high, (-1, 1), solver.Scheme()).tolist() == [[0] * 4, [1, 0, 0, 0], [1, 0, 1, 0]]
    assert solver.absorbed(value, low, high, (-np.inf, 1), solver.Scheme())[-1].tolist() == [1, 0, 0, 0]

"""Envelopes that modulate a stationary load. Times are (steps + 1, 1), numbers (P,), and results (steps + 1, P)."""

import numpy as np

from drpdee_cli.compute.arrays import Array


def jennings(t: Array, rise: Array, hold: Array, decay: Array) -> Array:
    """(t / rise)^2, then 1 until the time `hold`, then exp(-decay (t - hold)) (Jennings, Housner and Tsai)."""
    rising = np.where(t < rise, t / np.where(rise > 0, rise, 1.0), 1.0) ** 2
    return np.asarray(rising * np.exp(-decay * np.maximum(t - hold, 0.0)))


def gamma(t: Array, a: Array, b: Array, c: Array) -> Array:
    """a t^b exp(-c t)."""
    return np.asarray(a * t**b * np.exp(-c * t))

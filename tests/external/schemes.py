"""Correct solvers of a yielding shear frame of unit masses under base shaking, by the usual schemes."""

import numpy as np


class Frame:
    """Bilinear storeys with 5% Rayleigh damping. `frequency` is the first mode's; `limit` (paths,) the yield drift."""

    def __init__(self, storeys, frequency, limit=np.inf):
        self.drifts = np.eye(storeys) - np.eye(storeys, k=-1)
        self.spring = frequency**2 / np.linalg.eigvalsh(self.drifts.T @ self.drifts)[0]
        self.stiffness = self.spring * self.drifts.T @ self.drifts
        self.damping = 0.075 * frequency * np.eye(storeys) + 0.025 / frequency * self.stiffness
        self.storeys, self.limit, self.plastic = storeys, limit, 0.0

    def force(self, x, commit=False):
        drift = self.drifts @ x
        plastic = np.minimum(np.maximum(self.plastic, drift - self.limit), drift + self.limit)
        self.plastic = plastic if commit else self.plastic
        return self.drifts.T @ (self.spring * (drift - 0.95 * plastic))

    def acceleration(self, x, v, ground):
        return -ground - self.force(x) - self.damping @ v


def implicit(beta=0.25, gamma=0.5, alpha_m=0.0, alpha_f=0.0):
    """The generalised-alpha family, which holds Newmark's, HHT and, with beta = 0, central differences."""

    def advance(frame, x, v, a, before, after, h):
        tangent = (1 - alpha_m) * np.eye(len(x)) + (1 - alpha_f) * h * (
            gamma * frame.damping + beta * h * frame.stiffness
        )
        old, new, inverse = alpha_f * frame.acceleration(x, v, before) - alpha_m * a, a, np.linalg.inv(tangent)
        x, v = x + h * v + (0.5 - beta) * h**2 * a, v + (1 - gamma) * h * a
        for _ in range(2):
            forces = frame.acceleration(x + beta * h**2 * new, v + gamma * h * new, after)
            new = new + inverse @ (old + (1 - alpha_f) * forces - (1 - alpha_m) * new)
        return x + beta * h**2 * new, v + gamma * h * new, new

    return advance


def runge_kutta(frame, x, v, a, before, after, h):
    slopes = [(v, frame.acceleration(x, v, before))]
    for part in (0.5, 0.5, 1.0):
        moved = x + part * h * slopes[-1][0], v + part * h * slopes[-1][1]
        slopes.append((moved[1], frame.acceleration(*moved, before + part * (after - before))))
    dx, dv = np.tensordot([1, 2, 2, 1], slopes, 1) * h / 6
    return x + dx, v + dv, a


def symplectic_euler(frame, x, v, a, before, after, h):
    v = v + h * frame.acceleration(x, v, before)
    return x + h * v, v, a


def held(advance, at_end):
    return lambda frame, x, v, a, before, after, h: advance(frame, x, v, a, *2 * [after if at_end else before], h)


def in_thirds(advance):
    def advance_thrice(frame, x, v, a, before, after, h):
        loads = np.linspace(before, after, 4)
        for part in range(3):
            x, v, a = advance(frame, x, v, a, loads[part], loads[part + 1], h / 3)
        return x, v, a

    return advance_thrice


SCHEMES = {
    "central difference": implicit(beta=0),
    "average acceleration": implicit(),
    "linear acceleration": implicit(beta=1 / 6),
    "damped Newmark": implicit(0.3025, 0.6),
    "HHT": implicit(0.4225, 0.8, 0.0, 0.3),
    "generalised alpha": implicit(4 / 9, 5 / 6, 0.0, 1 / 3),
    "generalised alpha, annihilating": implicit(1.0, 1.5, -1.0, 0.0),
    "Runge-Kutta": runge_kutta,
    "symplectic Euler": symplectic_euler,
    "sub-steps": in_thirds(implicit()),
    "load held from the start": held(runge_kutta, False),
    "load held from the end": held(implicit(), True),
}


def solve(scheme, frame, ground, step):
    """Displacements and velocities (2, times, storeys, paths) under `ground` (times, paths)."""
    x, v = np.zeros((2, frame.storeys, ground.shape[1]))
    a, states, frame.plastic = x - ground[0], [(x, v)], 0.0
    for before, after in zip(ground, ground[1:], strict=False):
        x, v, a = SCHEMES[scheme](frame, x, v, a, before, after, step)
        frame.force(x, commit=True)
        states.append((x, v))
    return np.swapaxes(states, 0, 1)


def grounds(steps, step, seed):
    """(times, 4) Of unit size: white noise, Kanai-Tajimi noise, and records with nothing above 12 Hz and 4 Hz."""
    noise = np.random.default_rng(seed).standard_normal((steps + 1, 4))
    s = 2j * np.pi * np.fft.rfftfreq(steps + 1, step)
    soil = (225 + 18 * s) / (225 + 18 * s + s**2)
    cut = [np.exp(-((abs(s) / (2 * np.pi * hertz)) ** 8)) for hertz in (12, 4)]
    gain = np.transpose([1 + np.exp(-s * step), soil * (1 + np.exp(-s * step)), soil * cut[0], soil * cut[1]])
    ground = np.fft.irfft(np.fft.rfft(noise, axis=0) * gain, steps + 1, axis=0)
    share = np.linspace(0, 1, steps + 1)[:, None]
    return ground / ground.std(axis=0) * np.minimum(share / 0.15, 1) ** 2 * np.exp(-4 * np.maximum(share - 0.7, 0))


def printed(values, digits):
    """Rounded to so many significant digits."""
    unit = 10.0 ** (np.floor(np.log10(np.abs(values) + 1e-300)) + 1 - digits)
    return np.round(values / unit) * unit

"""The answers of the calibration study's small systems, by subset simulation that shares no code with the product.

usage: python benchmarks/calibration_references.py [NAME ...]

It chooses each system's thresholds near 1e-1 ... 1e-6, and writes them with their probabilities to
calibration_cases/systems.json. The equations are written out again here, with their numbers; only the load, the time
grid and the kind of failure are read from systems.yaml. The scheme is Heun's at the case's own step, so the step's
error, which the product warns of separately, is on both sides.
"""

import json
import sys
from pathlib import Path

import numba
import numpy as np
import yaml
from scipy import linalg

CASES = Path(__file__).resolve().with_name("calibration_cases")
PATHS, KEPT, MOVES, REPEATS = 2000, 0.3, 6, 8  # about 5% at 1e-6
FAR = 1e3  # every state is held within this, so that an escaped path stays finite
fast = numba.njit(fastmath=True, inline="always", error_model="numpy")


def oscillator(c, k, c_xx=0.0, c_v=0.0, k2=0.0, k3=0.0):
    """Rates take the states x, v, y, w, the forces f and g, and two standard normals for random numbers."""
    return lambda x, v, y, w, f, g, a, b: (
        v,
        f - (c + c_xx * x * x + c_v * abs(v)) * v - x * (k + x * (k2 + x * k3)),
        0.0,
        0.0,
    )


def two_masses(mass, lower, upper, on_mass, on_stiffness):
    """The lower mass is 1. x is the upper one's drift, and y the lower one's."""

    def rates(x, v, y, w, f, g, a, b):
        link, ground = upper * (x + on_stiffness * v), lower * (y + on_stiffness * w)
        return v, ground - link - link / mass - on_mass * v, w, f + link - ground - on_mass * w

    return rates


def overturning(x, v, y, w, f, g, a, b):
    yielding = ((y >= 0.04) & (v > 0)) | ((y <= -0.04) & (v < 0))
    return v, f - 0.628 * v - 39.478 * (y - 0.1 * x), 0.0 if yielding else v, 0.0


def impact(x, v, y, w, f, g, a, b):
    depth = max(abs(x) - 0.5, 0.0)
    return v, f - 0.4 * v - 4 * x - np.copysign(100 * depth * np.sqrt(depth), x), 0.0, 0.0


RATES = {
    "long": oscillator(0.25, 39.5),
    "moving": oscillator(0.4, 16.0),
    "hardening": oscillator(0.3, 4.0, k3=4.0),
    "softening": oscillator(0.2, 4.0, k3=-4.0),
    "bistable": oscillator(0.4, -1.0, k3=1.0),
    "snap-through": oscillator(0.3, 2.0, k2=-3.0, k3=1.0),
    "capsizing": oscillator(0.1, 1.0, c_v=0.2, k2=-1.0),
    "limit-cycle": oscillator(-0.2, 1.0, c_xx=0.2),
    "drag": oscillator(0.05, 4.0, c_v=0.3),
    "parametric": lambda x, v, y, w, f, g, a, b: (v, g - 0.15 * v - x * (1 + f), 0.0, 0.0),
    "overturning": overturning,
    "bilinear": lambda x, v, y, w, f, g, a, b: (v, f - 0.5 * v - 2 * x - 38 * y, v, 0.0),
    "residual": lambda x, v, y, w, f, g, a, b: (
        v,
        f - 0.5 * v - 2 * x - 38 * y,
        v - 20 * abs(v) * y - 10 * v * abs(y),
        0.0,
    ),
    "impact": impact,
    "attachment": two_masses(0.01, 40.0, 0.4, 0.1, 0.005),
    "two-masses": two_masses(1.0, 100.0, 60.0, 0.3, 0.004),
    "random": lambda x, v, y, w, f, g, a, b: (v, f - 0.4 * b * v - 16 * a * x, 0.0, 0.0),
    "first-order": lambda x, v, y, w, f, g, a, b: (f - x, 0.0, 0.0, 0.0),
}
YIELD = {"bilinear": 0.03}
COVS = np.array([[0.2], [0.3]])  # of the two lognormal factors, a and b


def stepper(rates, limit):
    """One step of all paths, which also keeps the highest and lowest x."""

    @numba.njit(fastmath=True, error_model="numpy")
    def step(xs, vs, ys, ws, f, g, a, b, high, low, dt):
        for i in range(len(xs)):
            x, v, y, w = xs[i], vs[i], ys[i], ws[i]
            p = rates(x, v, y, w, f[i], g[i], a[i], b[i])
            bounded = min(max(y + dt * p[2], -limit), limit)
            q = rates(x + dt * p[0], v + dt * p[1], bounded, w + dt * p[3], f[i], g[i], a[i], b[i])
            xs[i] = min(max(x + dt / 2 * (p[0] + q[0]), -FAR), FAR)
            vs[i] = min(max(v + dt / 2 * (p[1] + q[1]), -FAR), FAR)
            ys[i], ws[i] = min(max(y + dt / 2 * (p[2] + q[2]), -limit), limit), w + dt / 2 * (p[3] + q[3])
        for i in range(len(xs)):
            high[i], low[i] = max(high[i], xs[i]), min(low[i], xs[i])

    @numba.njit(fastmath=True)
    def run(xs, vs, ys, ws, f, g, a, b, high, low, dt):
        for k in range(len(f)):
            step(xs, vs, ys, ws, f[k], g[k], a, b, high, low, dt)

    return run


@numba.njit(fastmath=True)
def filtered(noise, matrix, u, w, envelope):
    """Replace the white noise (steps, paths) by the filter's mean output over each step."""
    for k in range(len(noise)):
        row = noise[k]
        for i in range(len(u)):
            old, rate, white = u[i], w[i], row[i]
            u[i] = matrix[0, 0] * old + matrix[0, 1] * rate + matrix[0, 2] * white
            w[i] = matrix[1, 0] * old + matrix[1, 1] * rate + matrix[1, 2] * white
            row[i] = envelope[k] * (matrix[3, 0] * old + matrix[3, 1] * rate + matrix[3, 2] * white)


@numba.njit(fastmath=True)
def blend(u, table, offsets, stride, out):
    """A Crank-Nicolson move. Its fresh normals are stretches of one long table, which is far quicker than drawing."""
    kept, stride = np.float32(np.sqrt(1 - stride**2)), np.float32(stride)
    for k in range(len(u)):
        fresh, old, new = table[offsets[k] :], u[k], out[k]
        for i in range(len(old)):
            new[i] = kept * old[i] + stride * fresh[i]


@numba.njit
def take_over(u, tried, taken):
    for k in range(len(u)):
        old, new = u[k], tried[k]
        for i in range(len(taken)):
            old[i] = new[i] if taken[i] else old[i]


class System:
    """Standard normals (rows, paths) -> the demand (paths,)."""

    def __init__(self, name, case):
        self.load, self.dt = case["excitation"], case["time"]["step"]
        self.steps, self.intensity = round(case["time"]["duration"] / self.dt), np.atleast_1d(self.load["intensity"])
        self.rows, self.response = self.steps * len(self.intensity) + 4, case["responses"]["x"]
        self.run = stepper(fast(RATES[name]), YIELD.get(name, FAR))
        self.start = case["model"].get("initial", {}).get("displacement", 0.0)

    def __call__(self, u):
        forces = (
            u[4:].reshape(-1, self.steps, u.shape[1]) * np.sqrt(self.intensity / self.dt, dtype="f4")[:, None, None]
        )
        if self.load["type"] == "kanai-tajimi":
            self._filter(forces[0], u[2:4].astype(float))
        x, v, y, w, high, low = np.zeros((6, u.shape[1]))
        x += self.start
        factors = np.exp(np.sqrt(np.log1p(COVS**2)) * u[:2] - np.log1p(COVS**2) / 2)
        self.run(x, v, y, w, forces[0], forces[-1], *factors, high, low, self.dt)
        if self.response.get("failure") == "at-end":
            high = low = v if self.response["quantity"] == "velocity" else x
        return high if self.response.get("side") == "upper" else np.maximum(high, -low)

    def _filter(self, noise, start):
        w, z, t = self.load["frequency"], self.load["damping"], (np.arange(self.steps) + 0.5) * self.dt
        pull = [-w * w, -2 * z * w]
        matrix = linalg.expm(
            np.array([[0, 1, 0, 0], [*pull, 1, 0], [0] * 4, [*np.divide(pull, self.dt), 0, 0]]) * self.dt
        )
        envelope, e = np.ones(self.steps), self.load.get("envelope")
        if e:
            envelope = np.where(t < e["rise"], (t / e["rise"]) ** 2, np.exp(-e["decay"] * (t - e["hold"]).clip(0)))
        spread = np.sqrt(self.intensity[0] / (4 * z * w))
        filtered(noise, matrix, start[0] * spread / w, start[1] * spread, envelope)


def subset(system, rng, table):
    """Demands and their weights, down to a probability of 2e-7 or to where all have escaped."""
    u = rng.standard_normal((system.rows, PATHS), np.float32)
    demand, tried, mass, stride, found = system(u), np.empty_like(u), 1.0, 0.6, []
    while mass > 2e-6 and (level := np.quantile(demand, 1 - KEPT)) < FAR / 10:
        above = demand > level
        found.append((demand[~above], np.full((~above).sum(), mass / PATHS)))
        mass, parents = mass * above.mean(), np.resize(rng.permutation(np.flatnonzero(above)), PATHS)
        u, demand = u.take(parents, axis=1), demand[parents]
        for _ in range(MOVES):
            blend(u, table, rng.integers(len(table) - PATHS, size=len(u)), stride, tried)
            taken = (moved := system(tried)) > level
            take_over(u, tried, taken)
            demand, stride = np.where(taken, moved, demand), min(0.95, stride * np.exp(taken.mean() - 0.4))
    return tuple(map(np.concatenate, zip(*found, (demand, np.full(PATHS, mass / PATHS)), strict=True)))


def answer(name, case, rng, table):
    """Thresholds, and their probabilities with the standard errors of the repeats."""
    system = System(name, case)
    runs = [subset(system, rng, table) for _ in range(REPEATS)]
    demand, weight = map(np.concatenate, zip(*runs, strict=True))
    order = np.argsort(-demand)
    levels = np.interp(-np.arange(1, 7) + 0.1, np.log10(np.cumsum(weight[order]) / REPEATS), demand[order])
    # Beyond the edge of a well, every threshold has the same answer. One is enough.
    levels = sorted({float(f"{level:.4g}") for level in np.minimum(levels, 20 * levels[0])})
    pf = np.array([weight @ (demand[:, None] >= levels) for demand, weight in runs])
    figures = {"pf": pf.mean(axis=0), "pf_stderr": pf.std(axis=0, ddof=1) / np.sqrt(REPEATS)}
    return {"thresholds": levels} | {key: [float(f"{x:.4g}") for x in values] for key, values in figures.items()}


if __name__ == "__main__":
    cases, file = yaml.safe_load((CASES / "systems.yaml").read_text()), CASES / "systems.json"
    answers = json.loads(file.read_text()) if file.exists() else {}
    for name in sys.argv[1:] or cases:
        rng = np.random.default_rng(list(name.encode()))
        answers[name] = answer(name, cases[name], rng, rng.standard_normal(2**24, np.float32))
        print(name, answers[name], flush=True)
        file.write_text(
            "{\n" + ",\n".join(f' "{key}": {json.dumps(value)}' for key, value in answers.items()) + "\n}\n"
        )

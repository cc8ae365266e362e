"""What `export` writes, as nested dictionaries of described arrays."""

from __future__ import annotations

import re

import numpy as np

from drpdee_cli.assembly import Problem, Response, build_problem
from drpdee_cli.errors import InputError
from drpdee_cli.results import Data, Tree
from drpdee_cli.sampling.ensemble import Ensemble
from drpdee_cli.stages.equations import known_drift
from drpdee_cli.stages.recording import Recording
from drpdee_cli.store.view import Results

_MOST_REPLAYED_VALUES = 2e7
_REPLAY_BLOCK = 128


def exported(results: Results) -> Tree:
    """Each stage's results by its name, but with `samples` for simulate and `coefficients` for identify."""
    if not results.headers:
        raise InputError(f"{results.folder} has no up-to-date result to export. Run `drpdee run` on this case first.")
    tree = {
        stage: results.read(stage, described=True) for stage in results.headers if stage not in ("simulate", "identify")
    }
    if "simulate" in results:
        problem, simulated = build_problem(results.case), results.read("simulate")
        if problem.method == "gdee":
            tree["samples"] = _points(problem, simulated)
        elif "samples" in simulated:
            tree["samples"] = _samples(problem, simulated)
        if "identify" in results:
            identified = results.read("identify", described=problem.method == "gdee")
            found = {own.name: _coefficients(problem, own, identified[own.name]) for own in problem.responses}
            tree["coefficients"] = {name: own for name, own in found.items() if own}
    return tree


def sample_name(response: Response, quantity: str, storey: int | None = None) -> str:
    """The name of one array of samples, such as `roof_velocity`."""
    return "_".join(str(part) for part in (response.name, storey, quantity.replace("-", "_")) if part)


def _per_second(unit: str, power: int = 1) -> str:
    return unit and f"{unit if re.fullmatch(r'[A-Za-z]+', unit) else f'({unit})'}/s{power if power > 1 else ''}"


def _samples(problem: Problem, simulated: Tree) -> Tree:
    ensemble = Ensemble(**simulated["samples"])
    paths = len(ensemble.group)
    tree: Tree = {}
    if simulated["sampling"] != "plain":
        tree["weight"] = Data(ensemble.weight, "Weight of each path, by time and path", "1")
    elif not problem.outside and paths * problem.steps * len(problem.signals) <= _MOST_REPLAYED_VALUES:
        ensemble = _at_every_step(problem, paths)
    tree["t"] = Data(ensemble.t, "Time", "s")
    for response in problem.responses:
        for storey, signal in enumerate(response.signals, 1):
            quantity = problem.signals[signal].quantity
            names = [quantity, "velocity" if quantity in ("displacement", "drift") else "rate", "acceleration"]
            arrays = [ensemble.value, ensemble.rate, ensemble.acceleration][: 2 if ensemble.direct[signal] else 3]
            for order, (name, array) in enumerate(zip(names, arrays, strict=False)):
                unit = _per_second(response.unit, order) if order else response.unit
                meaning = f"{name.capitalize()}, by time and path" + (", without white noise" if order else "")
                key = sample_name(response, name, None if response.has_density else storey)
                tree[key] = Data(array[:, signal], meaning, unit)
    return tree


def _at_every_step(problem: Problem, paths: int) -> Ensemble:
    """The plain paths again. The store holds them at some steps only, and another program needs their peaks too."""
    problem.prepare()
    recording, ids = Recording(np.arange(problem.steps + 1)), range(paths)
    blocks = (ids[start : start + _REPLAY_BLOCK] for start in ids[::_REPLAY_BLOCK])
    return Ensemble.join([recording.run(problem, problem.batch("simulate", block)) for block in blocks])


def _points(problem: Problem, simulated: Tree) -> Tree:
    t, weights = simulated["t"], simulated["weights"]
    tree: Tree = {
        "t": Data(t, "Time", "s"),
        "weight": Data(np.tile(weights, (len(t), 1)), "Weight of each path, by time and path", "1"),
    }
    for response in problem.responses:
        own = simulated["responses"][response.name]
        values = own.get("value", own["demand"])
        tree[sample_name(response, response.quantity)] = Data(values, "The response, by time and path", response.unit)
    if simulated["values"].size:
        tree["variables"] = {
            str(name): Data(values, "The value drawn for each path")
            for name, values in zip(simulated["names"], simulated["values"].T, strict=True)
        }
    return tree


def _coefficients(problem: Problem, response: Response, identified: Tree) -> Tree:
    if problem.method == "gdee":
        return {"velocity": identified["velocity"]} if "velocity" in identified else {}
    fitted = {
        int(signal): _equation(problem, int(signal), stored, response)
        for signal, stored in identified.get("signals", {}).items()
        if "drift" in stored
    }
    if response.has_density:
        return next(iter(fitted.values()), {})
    return {f"storey_{problem.signals[signal].place}": tree for signal, tree in fitted.items()}


def _equation(problem: Problem, signal: int, stored: Tree, response: Response) -> Tree:
    """The whole drift, where the store holds only the part that was regressed."""
    x, v, unit = stored["x"], stored["v"], response.unit
    planar = x.shape[1] > 1
    known = known_drift(problem, signal, planar)
    added = known(x[:, None], v[:, :, None]) if known else 0.0
    driven = _per_second(unit) if planar else unit
    diffusion = stored["diffusion"].reshape(stored["diffusion"].shape + (1,) * (3 - stored["diffusion"].ndim))
    survivors = stored["absorbed_drift"][: len(response.thresholds)]
    drift_unit = _per_second(unit, 1 + planar)
    return {
        "breaks": Data(stored["breaks"], "Times at which the windows begin and end", "s"),
        "x": Data(x if planar else v, "Nodes of the response, by window", unit),
        "v": Data(v, "Nodes of its velocity, by window", driven) if planar else None,
        "drift": Data(_by_x(stored["drift"] + added, planar), "Intrinsic drift, by window, x and v", drift_unit),
        "diffusion": Data(
            _by_x(np.broadcast_to(diffusion, stored["drift"].shape), planar),
            "Intrinsic diffusion, by window, x and v",
            driven and f"({driven})2/s",
        ),
        "thresholds": Data(response.thresholds[: len(survivors)], "Levels whose reaching is failure", unit),
        "survivors_drift": Data(
            _by_x(survivors + added, planar),
            "Drift of the paths yet to fail, by threshold, window, x and v",
            drift_unit,
        ),
    }


def _by_x(table: np.ndarray, planar: bool) -> np.ndarray:
    return np.swapaxes(table, -1, -2) if planar else table[..., 0]

"""The sensitivity stage: the elasticity of every failure probability to each of some parameters."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from drpdee_cli.case.design import sensitivity_keys
from drpdee_cli.case.numbers import entries_at
from drpdee_cli.design.tail import jackknife_error
from drpdee_cli.pipeline.context import Context
from drpdee_cli.results import Data, Tree
from drpdee_cli.stages.sensitivity_methods import Elasticities, Study

_UNRESOLVED = "too few paths fail, or too few survive, to tell; raise simulate.paths"
_REMEDIES = {
    "change of measure": "set sensitivity.method: replay, or raise simulate.paths",
    "replay": "raise simulate.paths and sensitivity.replays",
    "resample": "raise simulate.paths",
}
_VAGUE_SHARE, _VAGUE_SIZE = 0.3, 1.0


def run(context: Context) -> Tree:
    """Study each parameter by the cheapest method that holds for it."""
    case, problem = context.case, context.problem
    if not (keys := sensitivity_keys(case)):
        raise case.refuse("sensitivity", "the case has none of the usual parameters; list some under `parameters`")
    if not (problem.variables.count or problem.loading.is_noise):
        raise case.refuse("sensitivity", "nothing in this case is random, so its probabilities are 0 or 1")
    study = Study(context)
    if not study.targets:
        raise case.refuse("responses", "there is no failure probability to study; give a response `thresholds`")
    parameters, found = {key: entries_at(case, key) for key in keys}, {}
    with context.progress("sensitivity", len(keys)) as advance:
        for key, entries in parameters.items():
            found[key] = _with_notes(study.elasticities(key, entries))
            advance()
    names = np.array([name for name, _ in study.targets])
    responses = {name: _response(study, found, names == name) for name in dict.fromkeys(names.tolist())}
    for name, response in responses.items():
        _warn(context, name, response, keys)
    return {
        "model_runs": study.sample_runs + study.further_runs,
        "further_runs": study.further_runs,
        "parameters": Data(np.array(keys), "The parameters' keys"),
        "methods": Data(np.array([own.method for own in found.values()]), "How each one's elasticities were found"),
        "entries": Data(np.array([e.key for own in parameters.values() for e in own]), "The numbers in them all"),
        "owners": Data(
            np.repeat(np.arange(len(keys)), [len(own) for own in parameters.values()]),
            "The index of the parameter that each entry belongs to",
        ),
        "responses": responses,
    }


def _with_notes(found: Elasticities) -> Elasticities:
    """Leave out what has no error bar, and mark what has a very wide one."""
    known = np.array([np.isfinite(own).all() for own in found.estimates])
    estimates = [np.where(kept, own, np.nan) for own, kept in zip(found.estimates, known, strict=True)]
    notes = []
    for own, kept, note in zip(estimates, known, found.notes, strict=True):
        vague = jackknife_error(own[:, 0]) > max(_VAGUE_SHARE * abs(own[0, 0]), _VAGUE_SIZE)
        notes.append(
            _UNRESOLVED if not kept else note or (f"its error is large; {_REMEDIES[found.method]}" if vague else "")
        )
    return replace(found, estimates=estimates, notes=notes)


def _response(study: Study, found: dict[str, Elasticities], own: np.ndarray) -> Tree:
    targets = np.flatnonzero(own)
    values = [np.array([one.estimates[i][0] for i in targets]).T for one in found.values()]
    errors = [np.array([jackknife_error(one.estimates[i]) for i in targets]).T for one in found.values()]
    return {
        "thresholds": Data(np.array([study.targets[i][1] for i in targets]), "Levels whose reaching is failure"),
        "elasticity": Data(np.array([rows[0] for rows in values]), "d ln Pf / d ln (parameter), by threshold", "1"),
        "stderr": Data(np.array([rows[0] for rows in errors]), "Its standard error", "1"),
        "entry_elasticity": Data(np.vstack([rows[1:] for rows in values]), "The same for each entry alone", "1"),
        "entry_stderr": Data(np.vstack([rows[1:] for rows in errors]), "Its standard error", "1"),
        "notes": Data(
            np.array([[one.notes[i] for i in targets] for one in found.values()]),
            "What to know about each elasticity; empty if nothing",
        ),
    }


def _warn(context: Context, name: str, response: Tree, keys: list[str]) -> None:
    notes, thresholds = response["notes"].values, response["thresholds"].values
    for note in dict.fromkeys(notes[notes != ""].tolist()):
        marked = notes == note
        which = "every parameter" if marked.any(axis=1).all() else ", ".join(np.array(keys)[marked.any(axis=1)])
        levels = ", ".join(f"{level:g}" for level in thresholds[marked.any(axis=0)])
        where = "" if name in context.case.failures else f" at {levels}"
        context.warn(f"{name}{where}, elasticity to {which}: {note}.")

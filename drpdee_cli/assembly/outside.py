"""`model.type: external` and `model.type: samples`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from drpdee_cli.assembly.variables import values_of
from drpdee_cli.case.case import Case
from drpdee_cli.case.outside import ExternalModel, SamplesModel
from drpdee_cli.compute.arrays import Array
from drpdee_cli.external.analyser import Outside, Source
from drpdee_cli.external.motion import TimeGrid
from drpdee_cli.external.rounds import Rounds
from drpdee_cli.external.samples import StoredPaths
from drpdee_cli.external.setup import QUANTITIES, ResultFile, ResultsSetup, SolverSetup
from drpdee_cli.external.solver import Solver
from drpdee_cli.formats.histories import SeriesChoice
from drpdee_cli.formats.units import motion_unit

_COLLAPSE_FACTOR = 2.0  # on the highest threshold: clear of it, and near enough not to stretch a density's grid


def is_steered(case: Case, is_noise: bool) -> bool:
    """Whether the case names a sampling that chooses the loads, and that its method knows."""
    by_noise = ("tilted", "amplified") if is_noise and case.method != "gdee" else ()
    return case.simulate.sampling in ("stand-in", *by_noise)


def build_outside(case: Case, common: dict[str, Any]) -> Outside:
    """The outside model of a case. Nothing is read or run until it is used."""
    model, excitation = case.model, case.excitation
    assert isinstance(model, ExternalModel | SamplesModel)
    if excitation.applied == "forces" and excitation.pattern is None and model.dofs > 1:
        raise case.refuse(
            "excitation.applied", "a solver is given one load for all dofs; add a `pattern`, or use `base`"
        )
    if excitation.applied == "forces" and "participation" not in model.model_fields_set:
        raise case.refuse("model", "under a force, add `participation`: each dof's acceleration per unit of the load")

    def parameters_of(values: Array | None) -> dict[str, Array]:
        stated, variables = model.parameters.items(), common["variables"]
        return {name: values_of(number, f"model.parameters.{name}", variables, values)[0] for name, number in stated}

    thresholds = [level for response in case.responses.values() for level in response.thresholds]
    labels = [response.unit for response in case.responses.values() if response.unit]
    return Outside(
        **common,
        participation=np.broadcast_to(np.array(model.participation, float), model.dofs).copy(),
        parameters_of=parameters_of,
        knows_loads=isinstance(model, ExternalModel) or model.loads is not None,
        collapse_level=_COLLAPSE_FACTOR * max(thresholds, default=0.0),
        open_source=partial(_source, case, model, labels, is_steered(case, common["is_noise"])),
    )


def _source(case: Case, model: ExternalModel | SamplesModel, labels: list[str], in_rounds: bool) -> Source:
    grid = TimeGrid(case.time.step, case.time.steps)
    read = partial(_result_file, grid=grid, model=model, labels=labels)
    sources = {quantity: list(map(read, listed)) for quantity, listed in model.sources().items()}
    results = model.dofs, sources, model.on_failure == "collapse"
    if isinstance(model, SamplesModel):
        if model.loads and in_rounds:
            return Rounds(ResultsSetup(*results), grid, model.loads)
        return StoredPaths(ResultsSetup(*results), grid, model.loads)
    # Kept analyses are named after this, so any change in it makes users run theirs again.
    identity = model.model_dump(mode="json", include={"command", "dofs", *QUANTITIES}, exclude_defaults=True)
    names = "command", "templates", "copies", "parameters", "timeout", "retries", "keep_folders", "folder"
    stated = {name: getattr(model, name) for name in names}
    written = case.origin.data["model"].get("parameters")
    stated |= {"reals": model.with_decimal_point(written), "respelt": model.with_decimal_point(written, filled_in=True)}
    setup = SolverSetup(*results, **stated, named_files=model.named_files(), identity=identity, files=model.files())
    return Solver(setup, grid, case.run_folder)


def _result_file(source: Any, grid: TimeGrid, model: ExternalModel | SamplesModel, labels: list[str]) -> ResultFile:
    stated = source.columns, source.variable, source.time, source.step, getattr(source, "paths_in", None)
    matches = source.matches() if getattr(source, "is_pattern", False) else None
    choice = SeriesChoice((grid.step, grid.steps), *stated)
    # A scale answers for the file's unit, unless it only turns the sign.
    if "scale" not in source.model_fields_set or source.scale == -1:
        known = "unit" in model.model_fields_set
        # Without model.unit, the labels of the responses are all that tells the unit of the thresholds.
        lengths = [unit.length for unit in map(motion_unit, [model.unit] if known else labels) if unit]
        choice = replace(
            choice, lengths=tuple(lengths or [model.unit]), convert_to=lengths[0] if known and lengths else None
        )
    return ResultFile(Path(source.file), choice, source.scale, matches)

"""`model.type: external` and `model.type: samples`."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from drpdee_cli.assembly.variables import values_of
from drpdee_cli.case.case import Case
from drpdee_cli.case.outside import ExternalModel, SamplesModel
from drpdee_cli.compute.arrays import Array
from drpdee_cli.external.analyser import Outside
from drpdee_cli.external.motion import TimeGrid
from drpdee_cli.external.samples import StoredPaths
from drpdee_cli.external.setup import QUANTITIES, ResultFile, ResultsSetup, SolverSetup
from drpdee_cli.external.solver import Solver
from drpdee_cli.formats.histories import SeriesChoice

_COLLAPSE_FACTOR = 2.0  # on the highest threshold: clear of it, and near enough not to stretch a density's grid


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
    return Outside(
        **common,
        participation=np.broadcast_to(np.array(model.participation, float), model.dofs).copy(),
        parameters_of=parameters_of,
        knows_loads=isinstance(model, ExternalModel) or model.loads is not None,
        collapse_level=_COLLAPSE_FACTOR * max(thresholds, default=0.0),
        open_source=partial(_source, model, TimeGrid(case.time.step, case.time.steps), case.run_folder),
    )


def _source(model: ExternalModel | SamplesModel, grid: TimeGrid, run_folder: Path | None) -> Solver | StoredPaths:
    sources = {quantity: [_result_file(one, grid) for one in listed] for quantity, listed in model.sources().items()}
    results = model.dofs, sources, model.on_failure == "collapse"
    if isinstance(model, SamplesModel):
        return StoredPaths(ResultsSetup(*results), grid, model.loads)
    # Kept analyses are named after this, so any change in it makes users run theirs again.
    identity = model.model_dump(mode="json", include={"command", "dofs", *QUANTITIES}, exclude_defaults=True)
    names = "command", "templates", "copies", "parameters", "timeout", "retries", "keep_folders", "folder"
    stated = {name: getattr(model, name) for name in names}
    setup = SolverSetup(*results, **stated, named_files=model.named_files(), identity=identity, files=model.files())
    return Solver(setup, grid, run_folder)


def _result_file(source: Any, grid: TimeGrid) -> ResultFile:
    stated = source.columns, source.variable, source.time, source.step, getattr(source, "paths_in", None)
    matches = source.matches() if getattr(source, "is_pattern", False) else None
    return ResultFile(Path(source.file), SeriesChoice((grid.step, grid.steps), *stated), source.scale, matches)

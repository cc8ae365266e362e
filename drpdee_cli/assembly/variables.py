"""From the distributions in a case to its random variables."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from drpdee_cli.case.random import Dependence, Distribution, distributions_in
from drpdee_cli.errors import InputError
from drpdee_cli.probability import copulas
from drpdee_cli.probability.marginals import marginal
from drpdee_cli.probability.variables import RandomVariables, Variable


def build_variables(case: Any, extra: Sequence[Variable] = ()) -> RandomVariables:
    """Every distribution under `model` and `excitation`, in the schema's order, and then the `extra` variables."""
    stated = [*distributions_in(case.model, "model"), *distributions_in(case.excitation, "excitation")]
    dofs = getattr(case.model, "dofs", None) or 1
    of_case = [variable for key, law in stated for variable in _variables_of(key, law, dofs)]
    independent = RandomVariables((*of_case, *extra))
    groups = {key: _field(independent, key, law) for key, law in stated if law.is_field}
    for number, dependence in enumerate(getattr(case, "dependence", None) or [], 1):
        groups[f"dependence[{number}]"] = _group(independent, f"dependence[{number}]", dependence)
    _require_apart(independent, {key: columns for key, (columns, _) in groups.items()})
    return RandomVariables(independent.variables, tuple(groups.values()))


def values_of(stated: Any, key: str, variables: RandomVariables, values: np.ndarray | None) -> np.ndarray:
    """The number, list or distribution at `key`, as (entries or 1, paths or 1).

    `values` is (paths, variables), or None for the means.
    """
    if isinstance(stated, Distribution):
        drawn = variables.means[None] if values is None else values
        return drawn[:, variables.columns(key)].T
    if isinstance(stated, list):
        rows = [values_of(item, f"{key}[{index}]", variables, values)[0] for index, item in enumerate(stated, 1)]
        return np.array(np.broadcast_arrays(*rows))
    return np.full((1, 1), float(stated))


def _variables_of(key: str, law: Distribution, dofs: int) -> list[Variable]:
    listed = law.size is not None or law.is_field
    entries = list(zip(law.entries(), law.means(), strict=True))
    if law.size is None and law.is_field:
        entries *= dofs
    return [
        Variable(key, f"{key}[{index}]" if listed else key, marginal(law.distribution, entry), mean, law.physical)
        for index, (entry, mean) in enumerate(entries, 1)
    ]


@contextmanager
def _blame(key: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(f"{key}: {error}") from None


def _field(variables: RandomVariables, key: str, law: Distribution) -> tuple[list[int], copulas.Copula]:
    columns = variables.columns(key)
    with _blame(f"{key}.correlation" + ("-length" if law.correlation_length else "")):
        if law.correlation_length:
            distance = np.abs(np.subtract.outer(columns, columns))
            return columns, _nataf(variables, columns, np.exp(-distance / law.correlation_length))
        return columns, _nataf(variables, columns, _matrix(law.correlation, len(columns)))


def _group(variables: RandomVariables, key: str, dependence: Dependence) -> tuple[list[int], copulas.Copula]:
    with _blame(f"{key}.variables"):
        columns = [column for name in dependence.variables for column in _named(variables, name)]
        if len(columns) < 2 or len(set(columns)) < len(columns):
            raise ValueError("name at least two variables, each once")
    if dependence.tau is not None:
        return columns, copulas.ChainCopula(dependence.copula, dependence.tau)
    with _blame(f"{key}.correlation"):
        matrix = _matrix(dependence.correlation, len(columns))
        if dependence.degrees is not None:
            return columns, copulas.StudentCopula(copulas.correlation_factor(matrix), dependence.degrees)
        return columns, _nataf(variables, columns, matrix)


def _named(variables: RandomVariables, name: str) -> list[int]:
    entries = [column for column, one in enumerate(variables.variables) if one.key.startswith(f"{name}[")]
    if columns := variables.columns(name) or entries:
        return columns
    known = ", ".join(dict.fromkeys(variable.key for variable in variables.variables)) or "none"
    raise ValueError(f"{name!r} is not a random variable; the case has {known}")


def _matrix(stated: float | list[list[float]] | None, size: int) -> np.ndarray:
    if not isinstance(stated, list):
        return np.where(np.eye(size, dtype=bool), 1.0, stated or 0.0)
    if len(stated) != size or any(len(row) != size for row in stated):
        raise ValueError(f"there are {size} variables, so give {size} rows of {size} numbers, or one number")
    matrix = np.array(stated)
    if not (np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
        raise ValueError("a correlation matrix is symmetric and has ones on its diagonal")
    return matrix


def _nataf(variables: RandomVariables, columns: list[int], correlation: np.ndarray) -> copulas.Copula:
    marginals = [variables.variables[column].marginal for column in columns]
    return copulas.GaussianCopula(copulas.correlation_factor(copulas.score_correlation(marginals, correlation)))


def _require_apart(variables: RandomVariables, groups: dict[str, list[int]]) -> None:
    owner: dict[int, str] = {}
    for key, columns in groups.items():
        for column in columns:
            if owner.setdefault(column, key) != key:
                raise InputError(
                    f"{key}: {variables.names[column]} is already correlated by {owner[column]}; "
                    "put all the variables that depend on one another in one group"
                )

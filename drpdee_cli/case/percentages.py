"""Ratios so large that they were more likely meant as percentages."""

from collections.abc import Iterator
from typing import Any

from drpdee_cli.case.base import Section, kebab
from drpdee_cli.case.case import Case
from drpdee_cli.case.random import Distribution, means_of

# From critical damping on nothing vibrates, and no damper outweighs its structure.
_RATIOS = {"ratio": 1.0, "damping_ratio": 1.0, "mass_ratio": 1.0}
# A fitted filter may be overdamped, and an exponential variable has a cov of 1, so these get more room.
_FILTER_RATIOS = {"damping": 2.0, "filter_damping": 2.0}
_COV = 2.0


def percent_slips(case: Case) -> list[str]:
    """A warning for each."""
    found = [
        *_too_large(case.model, "model", _RATIOS),
        *_too_large(case.excitation, "excitation", _FILTER_RATIOS),
        *_too_large(case.failures, "failures", {}),
    ]
    return [
        f"{key} is {value:g}, which is {100 * value:,.0f}%. If you mean {value:g}%, write {value / 100:g}."
        for key, value in found
    ]


def _too_large(value: Any, key: str, ratios: dict[str, float]) -> Iterator[tuple[str, float]]:
    if isinstance(value, Distribution):
        if value.cov is not None and (largest := max(means_of(value.cov))) >= _COV:
            yield f"{key}.cov", largest
    elif isinstance(value, Section):
        for name, item in value:
            if name in ratios and isinstance(item, float | Distribution) and max(means_of(item)) >= ratios[name]:
                yield f"{key}.{kebab(name)}", max(means_of(item))
            yield from _too_large(item, f"{key}.{kebab(name)}", ratios)
    elif isinstance(value, dict | list):
        for place, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            if not isinstance(item, float):
                yield from _too_large(item, f"{key}.{place}", ratios)

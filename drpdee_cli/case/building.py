"""The keys that make a building of a model: its units, its floors, their heights, and when it has collapsed."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from drpdee_cli.case.base import Count, KeyProblem, Positive, Section
from drpdee_cli.case.devices import one_of
from drpdee_cli.formats.units import acceleration_unit, force_unit, plain_unit


def _spelt_by(plain: Any) -> BeforeValidator:
    return BeforeValidator(lambda value: (plain(value) or value) if isinstance(value, str) else value)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _by_direction(value: Any) -> Any:
    return value if isinstance(value, list) and any(isinstance(item, list) for item in value) else [_as_list(value)]


LengthUnit = Annotated[Literal["m", "cm", "mm", "in", "ft"], _spelt_by(plain_unit)]
ForceUnit = Annotated[Literal["N", "kN", "MN", "lbf", "kip"], _spelt_by(force_unit)]
AccelerationUnit = Annotated[Literal["g", "m/s2", "cm/s2", "mm/s2", "in/s2", "ft/s2"], _spelt_by(acceleration_unit)]
ByStorey = Positive | Annotated[list[Positive], Field(min_length=1)]
FloorDofs = Annotated[
    list[Annotated[list[Count], Field(min_length=1)]], Field(min_length=1, max_length=2), BeforeValidator(_by_direction)
]

UNIT = "The model's unit of length. Records, and thresholds that state a unit, are then converted."
MASSES = "Of each floor, for shears. A storey's shear is then the inertia force of the floors above it."


class Collapse(Section):
    """A path stops, and has passed every threshold, once any storey reaches this limit."""

    drift_ratio: Annotated[float, Field(gt=0, lt=1)] | None = Field(
        None, description="The limit on |drift| over the storey's height; 0.1 is 10%."
    )
    drift: Positive | None = Field(None, description="Or the limit on |drift|, in the model's unit.")

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        one_of(self, "drift_ratio", "drift")
        return self


class Building(Section):
    """What every model with dofs may state."""

    force_unit: ForceUnit | None = Field(None, description="The model's unit of force. Default: N, if its unit is m.")
    heights: ByStorey | None = Field(None, description="Of each storey, or one for all, in the model's unit.")
    collapse: Collapse | None = Field(None, description="The limit at which a path has collapsed.")

    @property
    def collapse_limit(self) -> Collapse | None:
        """The stated limit, or the one that the model implies."""
        return self.collapse

    @model_validator(mode="after")
    def _has_heights(self) -> Self:
        if self.collapse and self.collapse.drift_ratio and not self.heights:
            raise KeyProblem("collapse.drift-ratio", "a drift ratio needs the storeys' heights; add model.heights")
        return self


class FlooredBuilding(Building):
    """A model whose dofs need not be its floors."""

    floors: FloorDofs | None = Field(
        None,
        description="The dofs that are the floors' horizontal displacements, from the lowest up; or two such lists, "
        "one for each direction. Default: all the dofs.",
    )

    @model_validator(mode="after")
    def _distinct_floors(self) -> Self:
        listed = [dof for direction in self.floors or [] for dof in direction]
        if len(set(listed)) < len(listed):
            raise KeyProblem("floors", "a dof is listed twice; list each floor once")
        if len(set(map(len, self.floors or []))) > 1:
            raise KeyProblem("floors", "the two directions have different numbers of floors; list the same floors")
        return self

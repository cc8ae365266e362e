"""What may be attached to a chain: barriers and passive control devices."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drpdee_cli.case.base import Count, KeyProblem, Section
from drpdee_cli.case.random import FractionNumber, NonNegativeNumber, NonNegativeNumbers, PositiveNumber


def one_of(section: Section, *names: str, required: bool = True) -> None:
    """Refuse a section that gives more than one of some keys, or none where one is required."""
    given = [name for name in names if getattr(section, name) is not None]
    if len(given) > 1 or (required and not given):
        keys = ", ".join(f"`{type(section).model_fields[name].alias}`" for name in names)
        raise ValueError(f"give {'just' if given else 'at least'} one of {keys}")


class Barrier(Section):
    """A stop fixed to the ground, which pushes back with stiffness (|x| - gap)^exponent."""

    dof: Count = Field(description="The mass that meets it.")
    gap: NonNegativeNumber = Field(description="Free travel before contact, in m.")
    stiffness: NonNegativeNumber = Field(description="Contact stiffness, in N/m^exponent.")
    exponent: PositiveNumber = Field(1.5, description="1.5 for Hertzian contact, 1 for a linear stop.")
    side: Literal["both", "upper", "lower"] = Field("both", description="Stops at +gap, at -gap, or both.")


class TunedMassDamper(Section):
    """A mass on a spring and a dashpot. Ratios refer to the fixed-base structure at its mean properties."""

    type: Literal["tuned-mass-damper"] = Field(description="The kind of device.")
    dof: Count | None = Field(None, description="The mass that carries it. Default: the top one.")
    mass: PositiveNumber | None = Field(None, description="Its mass, in kg.")
    mass_ratio: PositiveNumber | None = Field(None, description="Its mass over the structure's total mass.")
    stiffness: PositiveNumber | None = Field(None, description="Its spring, in N/m.")
    frequency: PositiveNumber | None = Field(None, description="Its own frequency, in rad/s.")
    frequency_ratio: PositiveNumber | None = Field(None, description="Its frequency over the structure's first.")
    damping: NonNegativeNumber | None = Field(None, description="Its dashpot, in N s/m.")
    damping_ratio: NonNegativeNumber | None = Field(None, description="Its dashpot over 2 mass frequency.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "mass", "mass_ratio")
        one_of(self, "stiffness", "frequency", "frequency_ratio")
        one_of(self, "damping", "damping_ratio")
        return self


class ViscousDamper(Section):
    """Dampers across storeys, with force coefficient |d'|^exponent against the storey's drift rate d'."""

    type: Literal["viscous-damper"] = Field(description="The kind of device.")
    storeys: list[Count] | None = Field(None, min_length=1, description="The storeys that have one. Default: all.")
    coefficient: NonNegativeNumbers = Field(description="In N (s/m)^exponent: one for all, or one for each storey.")
    exponent: PositiveNumber = Field(1.0, description="1 for a linear damper; fluid dampers have 0.3 to 1.")


class BaseIsolator(Section):
    """A slab under the first storey, on linear or bilinear bearings."""

    type: Literal["base-isolator"] = Field(description="The kind of device.")
    mass: PositiveNumber = Field(description="The slab's mass, in kg.")
    stiffness: PositiveNumber | None = Field(None, description="The bearings' initial stiffness, in N/m.")
    period: PositiveNumber | None = Field(
        None, description="Or the period, in s, of the whole mass on the bearings (after yield, if they yield)."
    )
    damping: NonNegativeNumber | None = Field(None, description="The bearings' dashpot, in N s/m.")
    damping_ratio: NonNegativeNumber | None = Field(None, description="Or their damping ratio at that period.")
    yield_: PositiveNumber | None = Field(None, description="Displacement at first yield, in m. Default: linear.")
    hardening: FractionNumber | None = Field(None, description="Stiffness after yield over the initial stiffness.")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        one_of(self, "stiffness", "period")
        one_of(self, "damping", "damping_ratio", required=False)
        if (self.yield_ is None) != (self.hardening is None):
            raise ValueError("bilinear bearings need both `yield` and `hardening`")
        if self.hardening == 0 and (self.period is not None or self.damping_ratio is not None):
            raise KeyProblem("hardening", "bearings that do not harden have no period; give `stiffness` and `damping`")
        return self


Device = Annotated[TunedMassDamper | ViscousDamper | BaseIsolator, Field(discriminator="type")]

"""The `responses` section: what to watch, and what counts as failure."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from drpdee_cli.case.base import Count, KeyProblem, Name, NonNegative, Positive, Section
from drpdee_cli.case.model import ChainModel, LinearModel, PythonModel


class ResponseSection(Section):
    """One quantity, its thresholds, and the instants at which to show it."""

    quantity: Literal["displacement", "velocity", "drift", "largest-drift", "plastic-deformation", "state"] = Field(
        description="`drift` is x(i) - x(i-1); `largest-drift` is the largest |drift| of any storey; "
        "`plastic-deformation` is drift - z; `state` is one entry of the model's state."
    )
    dof: Count | None = Field(None, description="Which mass, storey or state, from 1.")
    device: Name | None = Field(
        None, description="In place of `dof`: a mass damper or base isolator, whose `drift` is its stroke."
    )
    thresholds: list[Positive] = Field(default_factory=list, description="Levels b whose reaching is failure.")
    side: Literal["both", "upper", "lower"] = Field("both", description="Failure is |y| >= b, y >= b, or y <= -b.")
    failure: Literal["first-passage", "at-end"] = Field(
        "first-passage", description="Failure at any time so far, or at the last instant."
    )
    instants: list[NonNegative] = Field(
        default_factory=list, description="Times at which to show the density, in s. Default: the end."
    )
    unit: str | None = Field(None, max_length=40, description="The label on its values. Default: m or m/s.")

    @field_validator("thresholds", "instants", mode="before")
    @classmethod
    def _one_number_is_a_list(cls, value: Any) -> Any:
        return [value] if type(value) in (int, float, str) else value

    @field_validator("thresholds", "instants")
    @classmethod
    def _in_rising_order(cls, values: list[float]) -> list[float]:
        return sorted(set(values))

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        places = [key for key in ("dof", "device") if getattr(self, key) is not None]
        if self.quantity == "largest-drift":
            if places:
                raise KeyProblem(places[0], "the largest drift is over all storeys; remove this, or use `drift`")
            if self.side != "both":
                raise KeyProblem("side", "the largest drift is an absolute value; remove this, or use `drift`")
        elif len(places) != 1:
            raise KeyProblem("dof", f"say whose {self.quantity} this is with `dof` (from 1) or else with `device`")
        return self


def check_response(key: str, response: ResponseSection, model: Any, duration: float) -> None:
    """Refuse a response that this model or this duration does not have. Sizes in files are checked on reading them."""
    if response.instants and response.instants[-1] > duration * (1 + 1e-9):
        late = f"{response.instants[-1]:g} s is past the end, {duration:g} s"
        raise KeyProblem(f"{key}.instants", f"{late}; remove it or lengthen time.duration")
    first_order = isinstance(model, LinearModel) or (isinstance(model, PythonModel) and not model.dofs)
    if first_order and response.quantity != "state":
        remedy = "use `state`" + (", or give model.dofs" if isinstance(model, PythonModel) else "")
        raise KeyProblem(f"{key}.quantity", f"this model does not say which states are displacements; {remedy}")
    if response.device is not None:
        _check_device(key, response, model)
    elif response.quantity == "plastic-deformation" and not (isinstance(model, ChainModel) and model.spring.hysteretic):
        raise KeyProblem(f"{key}.quantity", "only a chain of hysteretic springs has a plastic deformation")
    count = getattr(model, "states" if response.quantity == "state" else "dofs", None)
    if count and (response.dof or 0) > count:
        raise KeyProblem(f"{key}.dof", f"the model has no number {response.dof}; count from 1 to {count}")


def _check_device(key: str, response: ResponseSection, model: Any) -> None:
    moving = [name for name, device in getattr(model, "devices", {}).items() if hasattr(device, "mass")]
    if response.device not in moving:
        known = ", ".join(moving) or "none"
        raise KeyProblem(f"{key}.device", f"name a mass damper or base isolator under model.devices; it has {known}")
    if response.quantity not in ("displacement", "velocity", "drift"):
        raise KeyProblem(f"{key}.quantity", "a device has a displacement, a velocity and a drift")

"""Settings of the generalized density evolution equation, and failure events built from responses."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drpdee_cli.case.base import Section
from drpdee_cli.case.random import PositiveNumber


class PointsSection(Section):
    """How the representative points are chosen."""

    design: Literal["balanced", "rearranged", "sobol", "voronoi", "random"] = Field(
        "balanced",
        description="`sobol`: scrambled Sobol points. `rearranged`: those, moved to the least GF-discrepancy. "
        "`voronoi`: the same with the probabilities of their Voronoi cells. `balanced`: Sobol points, the later ones "
        "moved to match the joint moments of the variables that matter most. `random`: pseudo-random points.",
    )
    tail_share: Annotated[float, Field(ge=0, le=0.6)] = Field(
        0.25, description="The share of the paths that is steered towards failure, where a threshold is rarely reached."
    )


class GridSection(Section):
    """How the equation is solved."""

    cells: Annotated[int, Field(ge=16, le=20000)] | None = Field(
        None, description="Cells across the range of a response. By default it follows the number of points."
    )
    limiter: Literal["superbee", "mc", "van-leer", "minmod"] = Field("superbee", description="The flux limiter.")
    first_passage: Literal["extreme-value", "absorbing"] = Field(
        "extreme-value", description="Take Pf from the extreme-value distribution, or from an absorbing boundary."
    )


class GdeeSection(Section):
    """Overrides for the GDEE. `points` affects simulate; `solver` affects only solve."""

    points: PointsSection = Field(default_factory=PointsSection, description="The representative points.")
    solver: GridSection = Field(default_factory=GridSection, description="The finite-difference scheme.")


class LimitSection(Section):
    """One response reaching one threshold, on the side and in the sense of failure that the response states."""

    response: str = Field(description="A name under `responses`.")
    threshold: PositiveNumber = Field(description="A number, or a distribution independent of everything else.")


class Failure(Section):
    """A named event: one limit, any of several, or all of several (not necessarily at the same time)."""

    response: str | None = Field(None, description="A name under `responses`, for an event of one limit.")
    threshold: PositiveNumber | None = Field(None, description="Its threshold: a number or a distribution.")
    any_of: list[LimitSection] | None = Field(None, min_length=1, description="A series system.")
    all_of: list[LimitSection] | None = Field(None, min_length=1, description="A parallel system.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = {name for name, value in self if value is not None}
        if given not in ({"response", "threshold"}, {"any_of"}, {"all_of"}):
            raise ValueError("give `response` and `threshold`, or `any-of`, or `all-of`")
        return self

    @property
    def limits(self) -> list[LimitSection]:
        """The limits that the event is made of."""
        if self.response is not None and self.threshold is not None:
            return [LimitSection.model_construct(response=self.response, threshold=self.threshold)]
        return self.any_of or self.all_of or []

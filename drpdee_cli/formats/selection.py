"""What a case asks of a file of results, and what it gets."""

from dataclasses import dataclass
from typing import Literal

from drpdee_cli.compute.arrays import Array


@dataclass(frozen=True)
class SeriesChoice:
    """What to read, as the case states it. `grid` is the case's (step, steps), which can settle an orientation.

    Values whose heading names one of the `lengths` are read as they stand, as are all if that is None. Others are
    converted into the length `convert_to`, or refused if there is none.
    """

    grid: tuple[float, int]
    columns: list[int | str] | None = None
    variable: str | None = None
    time: int | str | Literal[False] | None = None
    step: float | None = None
    paths_in: Literal["rows", "columns"] | None = None
    lengths: tuple[str, ...] | None = None
    convert_to: str | None = None

    @property
    def untimed(self) -> bool:
        """Whether the case says that the file holds no times."""
        return self.time is False or (self.time is None and self.step is not None)

    @property
    def duration(self) -> float:
        """The case's, in s."""
        return self.grid[0] * self.grid[1]

    @property
    def whole_run(self) -> tuple[int, int]:
        """How many values a whole analysis has, without and with the one at t = 0."""
        count = round(self.duration / (self.step or self.grid[0]))
        return count, count + 1


@dataclass(frozen=True)
class Traces:
    """`values` (times, series) at `times` (times,). A series that ends early is NaN from there on."""

    times: Array
    values: Array

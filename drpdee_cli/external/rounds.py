"""A solver that the product cannot call, but whose loads it chooses: round by round, through the folder of loads."""

from pathlib import Path

from drpdee_cli.errors import InputError
from drpdee_cli.external.manifest import Manifest
from drpdee_cli.external.motion import Motion, TimeGrid
from drpdee_cli.external.samples import StoredPaths
from drpdee_cli.external.setup import LOADS_MANIFEST, ResultsSetup
from drpdee_cli.external.workspace import Job


class NotYetRun(InputError):
    """Raised as `NotYetRun(folder of loads, jobs)`, where a sampler asks for analyses whose loads are not written."""

    @property
    def jobs(self) -> list[Job]:
        """Those that are wanted."""
        return list(self.args[1])

    def __str__(self) -> str:
        return (
            f"model.loads: the sampling needs loads that {self.args[0]} does not hold yet. Write the next round with "
            "`drpdee loads` and run your solver on it; repeat that until `drpdee loads` has nothing to add."
        )


class Rounds:
    """The results of the loads that have been written so far. A job finds its own by its fingerprint."""

    count = None

    def __init__(self, model: ResultsSetup, grid: TimeGrid, loads: Path) -> None:
        self._loads = loads
        self.manifest = Manifest.read(loads) if (loads / LOADS_MANIFEST).exists() else Manifest(loads, [])
        self._stored = StoredPaths(model, grid, loads) if len(self.manifest) else None

    def close(self) -> None:
        """Nothing is running."""

    def require(self, jobs: list[Job]) -> None:
        """Raise `NotYetRun` with all of these that have no load in the folder."""
        if absent := [job for job in jobs if self.manifest.place(job) is None]:
            raise NotYetRun(self._loads, absent)

    def require_begun(self) -> None:
        """Refuse a folder without the first round."""
        if not self._stored:
            raise NotYetRun(self._loads, [])

    def motion(self, index: int, job: Job | None) -> Motion:
        """The job's result. It has a fault only if the case counts that as a collapse."""
        assert job
        if self._stored is None or (place := self.manifest.place(job)) is None:
            raise NotYetRun(self._loads, [job])
        return self._stored.motion(place)

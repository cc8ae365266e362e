"""The record that `drpdee loads` leaves of what it wrote, so that results are never paired with other loads."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.external.setup import LOADS_MANIFEST
from drpdee_cli.external.workspace import Job
from drpdee_cli.formats.atomic import write_text
from drpdee_cli.formats.text import read_text

_TOLERANCE = 1e-6  # far above rounding, and far below what tells two random loads apart


@dataclass(frozen=True)
class Manifest:
    """A fingerprint of each path's job. They are numbers and not hashes, since last bits differ between machines.

    `earlier` is how many there were before the last round, where they are written in rounds.
    """

    folder: Path
    fingerprints: list[list[float]]
    earlier: int = 0

    def __len__(self) -> int:
        return len(self.fingerprints)

    @classmethod
    def read(cls, folder: Path) -> Self:
        """The manifest in a folder of loads."""
        file = folder / LOADS_MANIFEST
        if not file.is_file():
            raise InputError(f"model.loads: {folder} has no {LOADS_MANIFEST}. Write the loads with `drpdee loads`.")
        try:
            stored = json.loads(read_text(file))
            rows = [list(map(float, row)) for row in stored["fingerprints"]]
            return cls(folder, rows, int(stored.get("earlier", 0)))
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{file}: is damaged. `drpdee loads --force` writes the same loads again.") from None

    def write(self) -> Path:
        """Save it beside the loads."""
        stored = {"paths": len(self), "fingerprints": self.fingerprints}
        write_text(
            self.folder / LOADS_MANIFEST, json.dumps(stored | ({"earlier": self.earlier} if self.earlier else {}))
        )
        return self.folder / LOADS_MANIFEST

    def extends(self, earlier: Self) -> bool:
        """Whether these paths begin with all the earlier ones."""
        return len(self) >= len(earlier) and all(map(_alike, self.fingerprints, earlier.fingerprints))

    def place(self, job: Job) -> int | None:
        """Where a job is among the paths, from 0, whatever its own number."""
        wanted = fingerprint(job)
        near = np.flatnonzero(np.abs(self._first_sums - wanted[0]) <= _TOLERANCE * abs(wanted[0])).tolist()
        return next((place for place in near if _alike(self.fingerprints[place], wanted)), None)

    @cached_property
    def _first_sums(self) -> Array:
        return np.array([row[0] for row in self.fingerprints], float)

    def require(self, job: Job) -> None:
        """Refuse a job that is not the one that was written."""
        if not _alike(self.fingerprints[job.number - 1], fingerprint(job)):
            raise InputError(
                f"model.loads: path {job.number} in {self.folder} is not what the case gives now, so its seed, "
                "excitation, time or parameters have changed. Change them back, or write and run the loads again."
            )


def _alike(one: list[float], other: list[float]) -> bool:
    return len(one) == len(other) and np.allclose(one, other, rtol=_TOLERANCE, atol=0)


def fingerprint(job: Job) -> list[float]:
    """Sums of the load's positive and negative parts, the later values counting more; then the parameters."""
    weighted = job.load * np.linspace(1, 2, len(job.load))
    return [float(weighted.clip(min=0).sum()), float(weighted.clip(max=0).sum()), *job.parameters.values()]

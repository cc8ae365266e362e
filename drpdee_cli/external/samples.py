"""Results that were computed elsewhere, read once and handed out path by path."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from drpdee_cli.errors import InputError
from drpdee_cli.external.manifest import Manifest
from drpdee_cli.external.motion import Motion, Piece, TimeGrid, on_grid
from drpdee_cli.external.setup import ResultFile, ResultsSetup
from drpdee_cli.external.workspace import Job
from drpdee_cli.formats.histories import Traces, read_analysis, read_paths
from drpdee_cli.formats.rows import NoNumbers, read_rows

_LISTED = 10  # faults: enough to show a pattern, and the remedy stays on the screen

Series = dict[str, list[Piece]]
"""What one source gives for each path, by the path's name. A path whose file is absent or empty has no pieces."""


class StoredPaths:
    """The paths of a samples model. `loads` is the folder of the loads that they were computed under, if known."""

    def __init__(self, model: ResultsSetup, grid: TimeGrid, loads: Path | None) -> None:
        self._manifest = Manifest.read(loads) if loads else None
        expected = len(self._manifest) if self._manifest else None
        self._model, self._grid = model, grid
        sources = model.sources
        series = _read_each_file_once([source for listed in sources.values() for source in listed], model, expected)
        self._series = {quantity: [series.pop(0) for _ in listed] for quantity, listed in sources.items()}
        self._names = self._agreed_names()
        self.count = len(self._names)
        if expected is not None and len(self._names) != expected:
            raise InputError(
                f"{sources['displacement'][0].file}: holds {len(self._names)} paths, but {loads} has {expected} "
                "loads. Give one result for each load, in their order."
            )
        self._refuse_a_round_without_results()
        self._refuse_short_paths()

    def close(self) -> None:
        """Nothing is running."""

    def motion(self, index: int, job: Job | None = None) -> Motion:
        """The path at this place, from 0. It has a fault only if the case counts that as a collapse."""
        if self._manifest and job:
            self._manifest.require(job)
        name = self._names[index]
        pieces = {quantity: [one.get(name, []) for one in series] for quantity, series in self._series.items()}
        if not all(all(parts) for parts in pieces.values()):
            return Motion.absent(self._model.dofs, f"{self._file_of(name, pieces)} is missing or holds no numbers")
        joined = {quantity: [piece for part in parts for piece in part] for quantity, parts in pieces.items()}
        motion = on_grid(joined, self._grid, self._model.dofs)
        if not motion.fault:
            return motion
        shortest = min((piece for parts in joined.values() for piece in parts), key=_last_time)
        return replace(motion, fault=f"{shortest.file}, path {name}: {motion.fault}")

    def _file_of(self, name: str, pieces: dict[str, list[list[Piece]]]) -> str:
        sources = self._model.sources
        lacking = (sources[q][place] for q, parts in pieces.items() for place, part in enumerate(parts) if not part)
        return str(next(lacking).file).replace("*", name)

    def _agreed_names(self) -> list[str]:
        sources = [source for listed in self._model.sources.values() for source in listed]
        series = [one for listed in self._series.values() for one in listed]
        if all(source.matches is not None for source in sources):
            return list(dict.fromkeys(name for one in sorted(series, key=len, reverse=True) for name in one))
        for source, one in zip(sources, series, strict=True):
            if list(one) != list(series[0]):
                raise InputError(
                    f"{source.file} has {len(one)} paths and {sources[0].file} has {len(series[0])}, or they are "
                    "numbered differently. Give every quantity for the same paths, counted from 1."
                )
        return list(series[0])

    def _refuse_a_round_without_results(self) -> None:
        """It has not been run, and must not count as so many collapses."""
        earlier = self._manifest.earlier if self._manifest else 0
        if earlier and not any(self._series["displacement"][0].get(name) for name in self._names[earlier:]):
            raise InputError(
                f"{self._model.sources['displacement'][0].file}: there is no result for loads {earlier + 1} to "
                f"{self.count}, which are the last round. Run your solver on them first."
            )

    def _refuse_short_paths(self) -> None:
        faults = [fault for index in range(self.count) if (fault := self.motion(index).fault)]
        if len(faults) == self.count:
            raise InputError(
                f"no path reaches the end, t = {self._grid.times[-1]:g} s ({faults[0]}). "
                "Shorten time.duration, or check that the files are whole."
            )
        if faults and not self._model.may_collapse:
            verb = "end or diverge" if any("it diverges" in fault for fault in faults) else "end"
            listing = "".join(f"\n  {fault}" for fault in faults[:_LISTED]) + "\n  ..." * (len(faults) > _LISTED)
            raise InputError(
                f"{len(faults)} of {self.count} paths {verb} before t = {self._grid.times[-1]:g} s:{listing}\nThey may "
                "be collapses, so they cannot be left out. Run them again, or set model.on-failure: collapse to count "
                "them as failures."
            )


def _read_each_file_once(sources: list[ResultFile], model: ResultsSetup, expected: int | None) -> list[Series]:
    """What each source gives. One file often holds every quantity, so the files are the outer loop."""
    series: list[Series] = []
    wanted: dict[Path, list[tuple[ResultFile, Series, str]]] = {}
    for source in sources:
        if source.matches is None:
            series.append(_paths_of_one_file(source, model.dofs))
            continue
        if not (files := source.matches):
            remedy = "Run the solver on the loads first" if expected else "Check the pattern"
            raise InputError(f"no file matches {source.file}. {remedy}; paths start from the case file's folder.")
        series.append({name: [] for name in _with_gaps_filled(list(files), expected)})
        numbered = _all_numbers(files)  # disp-007 then pairs with vel-7
        for name, file in files.items():
            wanted.setdefault(file, []).append((source, series[-1], str(int(name)) if numbered else name))
    times = np.zeros(0)
    for file, uses in wanted.items():
        rows = cache(read_rows)
        with suppress(NoNumbers):
            for source, found, name in uses:
                traces = read_analysis(file, source.choice, rows)
                # Files mostly share their times, and a copy of them for each would double the memory.
                times = times if np.array_equal(times, traces.times) else traces.times.copy()
                found[name] = [Piece(file, Traces(times, traces.values.copy()), source.scale)]
    return series


def _paths_of_one_file(source: ResultFile, dofs: int) -> Series:
    layers = read_paths(source.file, source.choice, dofs)
    return {
        str(path + 1): [
            Piece(source.file, Traces(one.times, one.values[:, path : path + 1]), source.scale) for one in layers
        ]
        for path in range(layers[0].values.shape[1])
    }


def _last_time(piece: Piece) -> float:
    return float(piece.traces.times[np.isfinite(piece.traces.values).all(axis=1)].max(initial=0.0))


def _all_numbers(names: Iterable[str]) -> bool:
    return all(name.isdecimal() for name in names)


def _with_gaps_filled(names: list[str], expected: int | None) -> list[str]:
    """The paths' names. A gap in their numbering is an analysis that left no file, which must not go unnoticed."""
    if not _all_numbers(names):
        return names
    numbers = [int(name) for name in names]
    if len(set(numbers)) < len(numbers):
        raise InputError(
            "two result files carry the same number, such as 7 and 007. Remove one, or narrow the pattern."
        )
    first, last = min(numbers), max(numbers)
    if last - first >= 2 * len(numbers) and not (expected and last <= expected):
        return list(map(str, numbers))  # labels, such as seeds, and not a count
    if expected and first >= 1:
        first, last = 1, max(last, expected)
    return list(map(str, range(first, last + 1)))

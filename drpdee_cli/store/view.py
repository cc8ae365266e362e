"""Reading the results of a run."""

from dataclasses import dataclass
from pathlib import Path

from drpdee_cli.case.case import Case
from drpdee_cli.case.gdee import Failure
from drpdee_cli.case.responses import COLLAPSE, ResponseSection, collapse_response
from drpdee_cli.errors import InputError
from drpdee_cli.results import ResponseResult, Tree
from drpdee_cli.store.run import Header, RunDirectory


@dataclass(frozen=True)
class Results:
    """The results that are up to date with a case. `headers` has one entry for each such stage, in running order.

    `left_out` says which stored results are not offered, and why.
    """

    case: Case
    store: RunDirectory
    headers: dict[str, Header]
    left_out: tuple[str, ...] = ()

    def __contains__(self, stage: str) -> bool:
        return stage in self.headers

    @property
    def folder(self) -> Path:
        """The run directory."""
        return self.store.folder

    @property
    def seconds(self) -> dict[str, float]:
        """The wall time of each stage."""
        return {stage: header.seconds for stage, header in self.headers.items()}

    @property
    def versions(self) -> dict[str, str]:
        """The version of drpdee that computed each stage."""
        return {stage: header.product_version for stage, header in self.headers.items()}

    @property
    def warnings(self) -> list[str]:
        """Every stage's warnings, each once."""
        stored = [warning for header in self.headers.values() for warning in header.warnings]
        return list(dict.fromkeys([*stored, *self.left_out]))

    def read(self, stage: str, group: str = "", described: bool = False) -> Tree:
        """A stage's arrays as nested dictionaries; with `described`, each as `Data` with its meaning and unit."""
        return self.store.read(self._offered(stage), group, described)

    def values(self, stage: str, group: str = "") -> Tree:
        """Only the single values of a stage or of one of its groups, such as `model_runs`. It reads no array."""
        return self.store.read(self._offered(stage), group, arrays=False)

    def holds(self, stage: str, group: str) -> bool:
        """Whether a stage has an up-to-date result with this group. It reads no array."""
        return stage in self and group in self.store.names(stage)

    def model_runs(self, stage: str) -> float:
        """The number of dynamic analyses that a stage took; 0 if it has not run."""
        return self.values(stage).get("model_runs", 0) if stage in self else 0

    @property
    def subjects(self) -> dict[str, ResponseSection | Failure]:
        """The case's responses and named failures, and collapse where a stage has counted it unasked."""
        stated: dict[str, ResponseSection | Failure] = {**self.case.responses, **self.case.failures}
        if COLLAPSE not in stated and any(self.holds(stage, COLLAPSE) for stage in ("solve", "mcs")):
            stated[COLLAPSE] = collapse_response()
        return stated

    @property
    def accuracy(self) -> Tree:
        """The `factor`, `floor` and `cap` that simulate worked to, and whether it `reached` them; or nothing."""
        return self.values("simulate", "accuracy") if "simulate" in self and "rounds" in self.values("simulate") else {}

    def instants(self, name: str) -> list[float]:
        """The times at which a response's density and moments are shown."""
        response = self.case.responses.get(name)
        return list(response.instants if response and response.instants else [self.case.time.duration])

    def _offered(self, stage: str) -> str:
        if stage not in self:
            raise InputError(f"there is no up-to-date result of {stage}; run that stage first")
        return stage

    def responses(self, stage: str = "solve") -> dict[str, ResponseResult]:
        """The density, moments and failure probabilities of each response, from `solve` or `mcs`."""
        groups = {name: tree for name, tree in self.read(stage).items() if isinstance(tree, dict) and "pf" in tree}
        return {name: ResponseResult.from_tree(tree) for name, tree in groups.items()}

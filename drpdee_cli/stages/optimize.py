"""The optimize stage: search for the best design, check it with fresh seeds, and write it out."""

from __future__ import annotations

from functools import partial

import numpy as np

from drpdee_cli.case.relocation import case_text
from drpdee_cli.compute.progress import Advance
from drpdee_cli.design.search import Search
from drpdee_cli.design.surrogate import Surrogate
from drpdee_cli.errors import InputError, RunError
from drpdee_cli.formats.atomic import write_text
from drpdee_cli.pipeline.context import Context
from drpdee_cli.results import Data, Tree
from drpdee_cli.stages.optimize_brief import Brief
from drpdee_cli.stages.optimize_trials import check_design, reliability_index, try_design

OPTIMUM_FILE = "optimum.yaml"

_CHECKS, _CHECK_SHARE, _LARGEST_CHECK = 2, 0.12, 4  # the last in units of simulate.paths
_FEWEST_TRIALS, _MOST_RETREATS = 3, 6
_FEWEST_TO_HALVE = 400


class _Run:
    """The search within its budget. `trials` and `checks` hold each analysed design's values and findings."""

    def __init__(self, context: Context, brief: Brief) -> None:
        self._context, self._brief, self._paths = context, brief, context.case.simulate.paths
        space, cost = brief.space, brief.cost
        self.search = Search(
            space.box,
            space.coordinates(brief.start),
            (lambda design: cost(space.values(design))) if cost else None,
            reliability_index(brief.limits),
        )
        self.trials: list[Tree] = []
        self.checks: list[Tree] = []
        self._retreats = 0
        self._check_paths = int(np.clip(_CHECK_SHARE * brief.budget, self._paths, _LARGEST_CHECK * self._paths))
        self._for_search = brief.budget - (_CHECKS if len(brief.limits) else 1) * self._check_paths
        least = _FEWEST_TRIALS * brief.trial_runs(self._paths)
        if self._for_search < least:
            enough = least + _CHECKS * _LARGEST_CHECK * self._paths
            raise context.case.refuse(
                "optimize.runs", f"{brief.budget:,} analyses are too few; give {enough:,}, or lower simulate.paths"
            )

    @property
    def model_runs(self) -> int:
        """All the analyses so far."""
        return sum(own["model_runs"] for own in (*self.trials, *self.checks))

    def explore(self, advance: Advance) -> None:
        """Try designs until they settle or the budget ends. A rough sample does while the search is far from home."""
        while not self.search.settled and self._retreats < _MOST_RETREATS:
            rough = self.search.travelling and self._paths >= _FEWEST_TO_HALVE
            paths = self._paths // 2 if rough else self._paths
            if self.model_runs + self._brief.trial_runs(paths) > self._for_search:
                return
            if trial := self._try(paths):
                self.trials.append(trial)
                events = (trial.get(str(event)) for event in range(len(self._brief.events)))
                self.search.advance([Surrogate(**own) if own else None for own in events], paths)
                advance(trial["model_runs"])

    def _try(self, paths: int) -> Tree | None:
        brief, number = self._brief, len(self.trials)
        values = brief.space.rounded(self.search.design) if number else brief.start
        compute = partial(try_design, self._context, brief, values, paths, number)
        try:
            return self._context.remember(["trial", number, values.tolist()], compute) | {"values": values}
        except (InputError, RunError) as error:
            self._turn_back(error)
            self.search.retreat()
            return None

    def _turn_back(self, error: InputError | RunError) -> None:
        # An outside solver's failure is the user's to see at once.
        if not self.trials or self._context.problem.outside:
            raise error
        if not self._retreats:
            self._context.warn(f"The search turned back from a design that cannot be analysed: {error}")
        self._retreats += 1

    def check(self, advance: Advance) -> None:
        """Check the design with a fresh seed. If it misses a limit, correct it once and check again."""
        limits = self._brief.limits
        try:
            first = self._check(advance)
        except (InputError, RunError) as error:
            self._turn_back(error)
            self.search.stop()
            first = self._check(advance)
        if (first["pf"][: len(limits)] > limits).any() and not self._retreats:
            self.search.correct(reliability_index(first["pf"][: len(limits)]))
            if not np.array_equal(self._brief.space.rounded(self.search.design), first["values"]):
                self._check(advance)

    def _check(self, advance: Advance) -> Tree:
        brief, values = self._brief, self._brief.space.rounded(self.search.design)
        case = brief.trial(values, self._check_paths, "check", len(self.checks))
        found = self._context.remember(["check", values.tolist()], partial(check_design, self._context, brief, case))
        self.checks.append(found | {"values": values})
        advance(found["model_runs"])
        return self.checks[-1]


def run(context: Context) -> Tree:
    """Search, check, and say what was found."""
    brief, problem = Brief(context.case), context.problem
    if not (problem.variables.count or problem.loading.is_noise):
        raise context.case.refuse("optimize", "nothing in this case is random, so its probabilities are 0 or 1")
    work = _Run(context, brief)
    with context.progress("optimize", brief.budget) as advance:
        work.explore(advance)
        work.check(advance)
    final = work.checks[-1]
    status = _status(final, brief.limits, work.search.cornered)
    _warn(context, brief, work, status)
    if context.folder:
        _write_optimum(context, brief, final["values"], status)
    return {"model_runs": work.model_runs, "status": status, **_tree(brief, work)}


def _status(final: Tree, limits: np.ndarray, cornered: bool) -> str:
    pf, low, high, notes = (final[field][: len(limits)] for field in ("pf", "pf_low", "pf_high", "notes"))
    if (low > limits).any():
        return "infeasible" if cornered else "unfinished"
    return "marginal" if (np.where(notes != "", high, pf) > limits).any() else "feasible"


def _warn(context: Context, brief: Brief, work: _Run, status: str) -> None:
    final, more = work.checks[-1], f"raise optimize.runs above {brief.budget:,}"
    for warning in final["warnings"]:
        context.warn(f"In the check of the final design: {warning}")
    missed = "; ".join(
        f"{name} has Pf {pf:.2e} against its limit of {limit:.2e}"
        for (name, _), pf, high, limit in zip(brief.events, final["pf"], final["pf_high"], brief.limits, strict=False)
        if (high if status == "marginal" else pf) > limit
    )
    if status == "infeasible":
        context.warn(
            f"The problem is infeasible, as far as a search from the case's design can tell: at best {missed}. "
            "Widen the bounds, add variables, or relax the limit."
        )
    elif status == "unfinished":
        context.warn(f"No feasible design was found before the budget ran out: {missed}; {more}.")
    elif status == "marginal":
        context.warn(f"The check cannot confirm the design: {missed}, within its error. Raise simulate.paths.")
    if work.search.travelling and status != "unfinished":
        context.warn(f"The search was still moving when its budget ran out, so a better design may exist; {more}.")
    if sum(trial["bent"] for trial in work.trials) > len(work.trials) / 2:
        context.warn(
            "Replayed paths did not change smoothly with the design, as with chaos or collapse. The check of the "
            "final design holds, but a better design may exist."
        )


def _write_optimum(context: Context, brief: Brief, values: np.ndarray, status: str) -> None:
    """The case at the design, with a name of its own so that running it leaves this run directory alone."""
    assert context.folder
    path, case = context.folder / OPTIMUM_FILE, context.case
    if status in ("infeasible", "unfinished"):
        path.unlink(missing_ok=True)
        return
    more: dict[str, object] = {"name": f"{case.name[:72]}-optimum"}
    for name, response in case.responses.items():
        levels = {level for own, level in brief.events if own == name}
        if levels - set(response.thresholds):
            more[f"responses.{name}.thresholds"] = sorted(levels | set(response.thresholds))
    heading = f"# The design that `drpdee optimize` chose for {case.name}. Its check found it {status}.\n"
    write_text(path, heading + case_text(brief.case_at(values, more), context.folder))


def _tree(brief: Brief, work: _Run) -> Tree:
    def objective(own: Tree) -> float:
        return brief.cost(own["values"]) if brief.cost else float(own["pf"][-1])

    final, (names, thresholds) = work.checks[-1], zip(*brief.events, strict=True)
    limits = np.pad(brief.limits.astype(float), (0, len(names) - len(brief.limits)), constant_values=np.nan)
    return {
        "objective": objective(final),
        "checks": len(work.checks),
        "variables": {
            "keys": Data(np.array(list(brief.section.variables)), "The design variables as they are stated"),
            "entries": Data(np.array([entry.key for entry in brief.entries]), "The numbers in them all"),
            "owners": Data(brief.owners, "The index of the key that each entry belongs to"),
            "low": Data(brief.space.low, "Lower bound of each entry"),
            "high": Data(brief.space.high, "Upper bound of each entry"),
            "values": Data(final["values"], "The chosen value of each entry"),
        },
        "events": {
            "names": Data(np.array(names), "The response of each constraint, then of a probability to minimise"),
            "thresholds": Data(np.array(thresholds), "Its threshold"),
            "limits": Data(limits, "The greatest probability allowed; NaN for the one that is minimised", "1"),
            "pf": Data(final["pf"], "Probability of failure of the chosen design, from fresh seeds", "1"),
            "pf_low": Data(final["pf_low"], "Lower end of its 90% interval", "1"),
            "pf_high": Data(final["pf_high"], "Upper end of its 90% interval", "1"),
            "notes": Data(final["notes"], "What to know about it; empty if nothing"),
        },
        "search": {
            "objective": Data(np.array([objective(own) for own in work.trials]), "The objective at each design tried"),
            **{
                field: Data(np.array([own[field] for own in work.trials]), meaning)
                for field, meaning in (
                    ("values", "Each design tried, by entry; the first is the start"),
                    ("pf", "Each event's weighted count of failures there"),
                    ("stderr", "Its standard error"),
                    ("model_runs", "The analyses that each design took"),
                )
            },
        },
    }

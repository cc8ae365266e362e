"""Which sections the page has, and in what order."""

from __future__ import annotations

from typing import TYPE_CHECKING

from drpdee_cli import __version__
from drpdee_cli.report.content import ReportSection
from drpdee_cli.report.page import Page
from drpdee_cli.report.sections import further_stages
from drpdee_cli.report.sections.hysteresis import hysteresis_sections
from drpdee_cli.report.sections.method import inputs_section, method_section
from drpdee_cli.report.sections.response import response_section
from drpdee_cli.report.subject import method_name, subjects

if TYPE_CHECKING:
    from drpdee_cli.store.view import Results

_TERMS = (
    "Pf is the probability of failure, and β = −Φ⁻¹(Pf) the reliability index. Where it matters, design for the upper "
    "end of the interval. A shaded number has a note: do not quote it without that note."
)
_UNCHECKED = " No Monte Carlo check has run; the command drpdee mcs makes one."
_NO_ANSWER = "There is no answer yet, because no stage that gives one has run. The command drpdee run gives one."


def compose(results: Results) -> Page:
    """The page for whatever stages have run."""
    found = subjects(results)
    sections = [
        *map(response_section, found),
        *(module.section(results) for module in further_stages(results).values()),
    ]
    if not any(section.answer for section in sections):
        sections.append(ReportSection("", [], [_NO_ANSWER]))
    elif any(subject.answer and len(subject.answer.thresholds) for subject in found):
        sections.insert(len(found), ReportSection("", [], [_TERMS + _UNCHECKED * ("mcs" not in results)]))
    elif "control-variate" in results:
        sections.append(ReportSection("", [], [_TERMS]))
    sections += [*hysteresis_sections(results), method_section(results, found), inputs_section(results)]
    return Page(results.case.name, _subtitle(results), results.warnings, sections)


def _subtitle(results: Results) -> str:
    names = {"simulate": method_name(results), "mcs": "Monte Carlo"}
    efforts = [f"{name}: {runs:,} analyses" for stage, name in names.items() if (runs := results.model_runs(stage))]
    return " · ".join(["Reliability report", *efforts, f"seed {results.case.seed}", f"drpdee {__version__}"])

"""The section on one response or named failure."""

from __future__ import annotations

from drpdee_cli.report.content import Block, ReportSection
from drpdee_cli.report.sections.distribution import density_blocks, evolution_figure, moments_table
from drpdee_cli.report.sections.extreme import extreme_blocks
from drpdee_cli.report.sections.failure import answer_table, failure_blocks
from drpdee_cli.report.sections.fit import fit_figure
from drpdee_cli.report.subject import Subject


def response_section(subject: Subject) -> ReportSection:
    """Its answer is its probabilities, or its moments if it has no thresholds."""
    result = subject.answer
    answer: list[Block] = []
    blocks: list[Block] = []
    if result and len(result.thresholds):
        answer.append(answer_table(subject, result))
    if result and result.std is not None:
        blocks += [*density_blocks(subject, result), evolution_figure(subject, result)]
        (blocks if answer else answer).append(moments_table(subject, result))
    if result and len(result.thresholds):
        blocks += failure_blocks(subject, result)
    blocks += extreme_blocks(subject)
    if len(subject.fit.get("view", {}).get("sample_x", ())):
        blocks.append(fit_figure(subject, subject.fit["view"]))
    return ReportSection(subject.name, blocks, answer)

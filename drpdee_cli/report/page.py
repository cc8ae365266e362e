"""The page: one HTML file with its figures inside, which needs no script and no network."""

import re
from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

import jinja2

from drpdee_cli.report.content import Doubtful, Figure, ReportSection, Table


@dataclass(frozen=True)
class Page:
    """All that the page says. The sections' answers come first, after the warnings."""

    title: str
    subtitle: str
    warnings: Sequence[str]
    sections: Sequence[ReportSection]

    @property
    def figures(self) -> list[Figure]:
        """Every figure, in the page's order."""
        blocks = [block for part in self.sections for block in part.answer]
        blocks += [block for part in self.sections for block in part.blocks]
        return [block for block in blocks if isinstance(block, Figure)]

    @property
    def file_stems(self) -> list[str]:
        """A name for each figure's files that is safe, and distinct even where capitals are not told apart."""
        stems: dict[str, str] = {}
        for figure in self.figures:
            stem = re.sub(r"[^\w-]+", "-", figure.name).strip("-").encode()[-150:].decode(errors="ignore") or "figure"
            while stem.casefold() in stems:
                stem += "_"
            stems[stem.casefold()] = stem
        return list(stems.values())


def page_text(page: Page, pictures: Sequence[bytes]) -> str:
    """The HTML, given a PNG picture of each of the page's figures."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.tests["table"] = lambda block: isinstance(block, Table)
    environment.tests["doubtful"] = lambda cell: isinstance(cell, Doubtful)
    shown = {
        id(figure): {"number": number, "stem": stem, "png": b64encode(png).decode()}
        for number, (figure, stem, png) in enumerate(zip(page.figures, page.file_stems, pictures, strict=True), 1)
    }
    template = environment.from_string(files("drpdee_cli.report").joinpath("page.html").read_text(encoding="utf-8"))
    return template.render(page=page, picture_of=lambda figure: shown[id(figure)])

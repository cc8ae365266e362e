"""The report stage: summary.json, the figures and the page, from whatever stages have run."""

from pathlib import Path

from drpdee_cli.formats.atomic import replacing, write_text
from drpdee_cli.report.compose import compose
from drpdee_cli.report.drawing import draw
from drpdee_cli.report.page import page_text
from drpdee_cli.report.summary import summary_text
from drpdee_cli.store.view import Results


def run(results: Results) -> None:
    """Write the report into the run directory. The page comes last, after the figures that it names."""
    write_text(results.folder / "summary.json", summary_text(results))
    page = compose(results)
    drawings = draw(page.figures)
    files: dict[str, bytes] = {}
    for stem, drawing in zip(page.file_stems, drawings, strict=True):
        files |= {f"{stem}.png": drawing.png, f"{stem}.pdf": drawing.pdf}
    _replace_figures(results.folder / "figures", files)
    write_text(results.folder / "report.html", page_text(page, [drawing.png for drawing in drawings]))


def _replace_figures(folder: Path, files: dict[str, bytes]) -> None:
    """Write the files, and remove the figures of an earlier report, which could be mistaken for this one's."""
    # Only what an earlier report listed is removed: the user may keep files of their own here.
    listing = folder / ".written"
    earlier = listing.read_text(encoding="utf-8", errors="replace").splitlines() if listing.is_file() else []
    for path in folder.glob("*"):
        if path.name in earlier and path.name not in files:
            path.unlink(missing_ok=True)
    write_text(listing, "\n".join(files))
    for name, content in files.items():
        with replacing(folder / name) as temporary:
            temporary.write_bytes(content)

"""The report command, and its page in a browser."""

import json
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

from drpdee_cli.report.compose import compose
from drpdee_cli.report.content import Figure, ReportSection
from drpdee_cli.report.drawing import draw
from drpdee_cli.report.page import Page, page_text

MARKUP = '<script>alert("x")</script> & {{ 7 * 7 }}'


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def html_of(results):
    page = compose(results)
    return page_text(page, [drawing.png for drawing in draw(page.figures)])


def test_a_users_text_stays_text(results_of, solved):
    tree = solved.to_tree() | {"unit": MARKUP, "notes": ["", MARKUP]}
    parsed = Parsed(html_of(results_of([f"warning {MARKUP}"], solve={"x": tree})))
    assert "script" not in parsed.tags
    assert all(text in parsed.text for text in (f"warning {MARKUP}", f"b ({MARKUP})", f"[1] {MARKUP}"))


def test_figures_get_safe_and_distinct_file_names():
    figures = [Figure(name, "", []) for name in ("../a b", "a/b", "A-B", "..", "é" * 200)]
    assert Page("", "", [], [ReportSection("", figures)]).file_stems == ["a-b", "a-b_", "A-B__", "figure", "é" * 75]


def test_the_command_writes_a_page_that_needs_nothing_else(cli, oscillator, write_case, tmp_path):
    events = {"both": {"all-of": [{"response": "x", "threshold": 0.5}, {"response": "x", "threshold": 0.7}]}}
    case, folder = write_case(oscillator | {"mcs": {"paths": 300}, "failures": events}), tmp_path / "runs/oscillator"
    printed = cli("run", case, "--json", "--workers", 1).json
    stored = json.loads((folder / "summary.json").read_text())
    assert stored | {"seconds": None} == printed | {"seconds": None}
    parsed = Parsed((folder / "report.html").read_text(encoding="utf-8"))
    assert all(link.startswith(("data:image/png;base64,", "#")) for link in parsed.links)
    assert f"{stored['mcs']['x']['pf'][0]:.2e}" in parsed.text
    assert "x reaches 0.5 and x reaches 0.7" in parsed.text
    named = re.findall(r"figures/[\w-]+\.pdf", parsed.text)
    assert len(named) == 4
    assert all((folder / name).read_bytes().startswith(b"%PDF") for name in named)
    assert all((folder / name).with_suffix(".png").exists() for name in named)


@pytest.mark.parametrize(("method", "own"), [("dr-pdee", "x-fit"), ("gdee", "x-demand")])
def test_each_method_stores_what_its_figures_need(cli, oscillator, write_case, tmp_path, method, own):
    oscillator["model"]["spring"] = {"law": "bilinear", "hardening": 0.5, "yield": 0.3}
    case = write_case(oscillator | {"method": method, "simulate": {"paths": 128}})
    assert cli("run", case, "--workers", 1).status == 0
    drawn = {path.stem for path in tmp_path.glob("runs/oscillator/figures/*.pdf")}
    assert drawn == {"x-density", "x-evolution", "x-failure", "hysteresis", own}
    assert f"Pf, {method.upper()}" in (tmp_path / "runs/oscillator/report.html").read_text(encoding="utf-8")


def test_a_new_report_removes_its_old_figures_and_no_others(cli, oscillator, write_case, tmp_path):
    figures = tmp_path / "runs/oscillator/figures"
    assert cli("run", write_case(oscillator | {"mcs": {"paths": 50}}), "--workers", 1).status == 0
    (figures / "mine.png").write_text("kept")
    renamed = oscillator | {"mcs": {"paths": 50}, "responses": {"y": oscillator["responses"]["x"]}}
    assert cli("run", write_case(renamed), "--workers", 1).status == 0
    assert {path.name[:2] for path in figures.glob("*.p*")} == {"y-", "mi"}


def test_chromium_prints_warning_and_answer_on_the_first_page(results_of, solved, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser or not shutil.which("pdftotext"):
        pytest.skip("needs Chromium and pdftotext")
    results = results_of(["The grid cuts the density."], solve={"x": solved.to_tree()})
    page, pdf = tmp_path / "report.html", tmp_path / "report.pdf"
    page.write_text(html_of(results), encoding="utf-8")
    flags = ["--headless", "--no-sandbox", "--disable-background-networking", f"--user-data-dir={tmp_path / 'profile'}"]
    subprocess.run([browser, *flags, f"--print-to-pdf={pdf}", page.as_uri()], check=True, capture_output=True)
    text = subprocess.run(["pdftotext", "-layout", pdf, "-"], capture_output=True, encoding="utf-8").stdout
    first = text.split("\f")[0]
    assert re.search(r"(?s)The grid cuts the density.*1\.00e-05 \[1\] +5\.00e-06 to 2\.00e-05.*extrapolated", first)
    assert "Checked by" in text
    assert len(re.findall(rb"/Subtype /Image\s+/Width 1296", pdf.read_bytes())) == len(compose(results).figures)

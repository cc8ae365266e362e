"""summary.json."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from drpdee_cli.report.summary import summarise, summary_text
from drpdee_cli.results import ResponseResult


def test_moments_are_at_the_instants_and_probabilities_at_the_end(results_of, solved):
    results = results_of(
        ["mind"], simulate={"model_runs": 800}, identify={"x": {"variables": "x and v"}}, solve={"x": solved.to_tree()}
    )
    summary = summarise(results)
    assert list(summary) == ["case", "model_runs", "versions", "seconds", "solve", "warnings"]
    assert (summary["case"], summary["model_runs"], summary["warnings"]) == ("oscillator", 800, ["mind"])
    assert summary["seconds"] == {"simulate": 0.25, "identify": 0.25, "solve": 0.25}
    entry = summary["solve"]["x"]
    assert entry["instants"] == [2, 4]
    assert entry["std"] == pytest.approx([0.25 * 2**0.5, 0.5])
    assert (entry["pf"], entry["pf_low"], entry["pf_high"]) == ([0.02, 1e-5], [0.01, 5e-6], [0.04, 2e-5])
    assert (entry["extrapolated"], entry["notes"]) == ([False, True], ["", "extrapolated"])
    assert entry["variables"] == "x and v"


def test_numbers_that_json_cannot_hold_become_null(results_of, solved):
    broken = replace(solved, kurtosis=solved.t * np.nan, pf_high=solved.pf + np.inf)
    entry = json.loads(summary_text(results_of(solve={"x": broken.to_tree()})))["solve"]["x"]
    assert entry["kurtosis"] == entry["pf_high"] == [None, None]


def test_a_response_without_a_density_keeps_every_key(results_of, solved):
    bare = ResponseResult(solved.t, solved.thresholds, solved.pf, solved.pf_low, solved.pf_high, governing=np.eye(2))
    entry = summarise(results_of(mcs={"x": bare.to_tree()}))["mcs"]["x"]
    assert entry["instants"] == entry["mean"] == entry["std"] == entry["kurtosis"] == []
    assert entry["governing"] == [[1, 0], [0, 1]]


def test_the_summary_imports_nothing_heavy():
    code = "import sys, drpdee_cli.report.summary; print({'matplotlib', 'jinja2', 'scipy', 'numba'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"

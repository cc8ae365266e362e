"""The examples of outside models run as written, and agree with the built-in model of the same frame."""

import numpy as np
import pytest
import yaml

from drpdee_cli import load_case
from drpdee_cli.assembly import build_problem
from drpdee_cli.compute.work import Work
from drpdee_cli.sampling.recording import Recording

BUILT_IN = {
    "type": "chain",
    "dofs": 2,
    "mass": 1e5,
    "stiffness": {"distribution": "lognormal", "mean": 1e7, "cov": 0.1},
    "spring": {"law": "bilinear", "hardening": 0.3, "yield": 0.03},
    "damping": {"mass": 0.6},
}


def test_the_external_example_follows_the_built_in_frame(cli, write_case, tmp_path):
    assert cli("new", "external").status == 0
    twin = write_case(yaml.safe_load((tmp_path / "external.yaml").read_text()) | {"model": BUILT_IN})
    outside, inside = (build_problem(load_case(case)).analyser for case in (tmp_path / "external.yaml", twin))
    with (work := Work(2)).resources:
        outside.prepare(work)
        theirs, own = (Recording(np.arange(601)).run(one, one.batch("simulate", range(4))) for one in (outside, inside))
    for name in ("value", "high", "acceleration"):
        assert np.std(getattr(theirs, name) - getattr(own, name)) < 0.03 * np.std(getattr(own, name))
    assert not work.warnings


def test_the_samples_example_runs_and_counts_collapses(cli, tmp_path):
    assert cli("new", "samples").status == 0
    for stage in ("simulate", "identify", "solve"):
        summary = cli(stage, "samples.yaml", "--json").json
    assert summary["model_runs"] == 400
    assert not any("model." in warning for warning in summary["warnings"])
    # 400,000 paths of the built-in model give 0.308; the tolerance is four standard errors of 400.
    assert summary["solve"]["roof"]["pf"][0] == pytest.approx(0.308, abs=4 * 0.023)

    # Paths that end early, far below every threshold, are a jump that no flux through a boundary shows.
    for file in sorted((tmp_path / "samples-results").iterdir())[:40]:
        file.write_text("".join(file.read_text().splitlines(keepends=True)[:60]))
    for stage in ("simulate", "identify", "solve"):
        summary = cli(stage, "samples.yaml", "--json", "--set", "model.on-failure=collapse").json
    assert any("40 of 400 analyses" in warning for warning in summary["warnings"])
    assert summary["solve"]["roof"]["pf"][-1] == pytest.approx(0.1, abs=0.02)

"""Fixtures that all the tests share."""

import json
import signal
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
import yaml
from typer.testing import CliRunner

SHARED = Path(__file__).resolve().parents[2] / "shared"


class Outcome(NamedTuple):
    """A command's exit status, stdout and stderr."""

    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def _ctrl_c_interrupts():
    """Tests rely on that, but a background job ignores it, and importing dask_jobqueue replaces its handler."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def shared():
    """The folder of benchmark cases, references and records beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("needs ../shared, which is absent")
    return SHARED


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run `drpdee` with these arguments, in this process and in a temporary folder."""
    from drpdee_cli.cli.main import app

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def call(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)), prog_name="drpdee", catch_exceptions=False)
        return Outcome(result.exit_code, result.stdout, result.stderr)

    return call


@pytest.fixture(scope="session")
def command():
    """The start of an argument list that runs `drpdee` in a process of its own."""
    return [sys.executable, "-m", "drpdee_cli"]


@pytest.fixture
def oscillator():
    """A small case: a linear oscillator with unit mass, frequency 2 rad/s and 25% damping, under white noise."""
    return {
        "name": "oscillator",
        "seed": 1,
        "model": {
            "type": "chain",
            "dofs": 1,
            "mass": 1,
            "stiffness": 4,
            "spring": {"law": "linear"},
            "damping": {"dashpots": 1},
        },
        "excitation": {"type": "white-noise", "intensity": 1},
        "time": {"duration": 4, "step": 0.02},
        "responses": {"x": {"quantity": "displacement", "dof": 1, "instants": [2, 4], "thresholds": [0.5, 0.9]}},
    }


@pytest.fixture
def write_case(tmp_path):
    """Write a case, given as a dictionary, into the temporary folder."""

    def write(data, name="case.yaml"):
        path = tmp_path / name
        path.write_text(yaml.safe_dump(data, sort_keys=False), encoding="utf-8")
        return path

    return write


@pytest.fixture
def problem_of(tmp_path):
    """The problem of a model, by default under unit white noise and watching its first state."""
    from drpdee_cli.assembly import build_problem
    from drpdee_cli.case.loader import case_from_data

    def build(model, excitation=None, duration=1.0, step=0.01, responses=None, **keys):
        data = {
            "model": model,
            "excitation": excitation or {"type": "white-noise", "intensity": 1},
            "time": {"duration": duration, "step": step},
            "responses": responses or {"first": {"quantity": "state", "dof": 1}},
        }
        return build_problem(case_from_data(data | keys, folder=tmp_path))

    return build

"""Real OpenSees analyses."""

import runpy
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from drpdee_cli.assembly import build_problem
from drpdee_cli.case.loader import case_from_data
from drpdee_cli.compute.work import Work

pytestmark = pytest.mark.skipif(not find_spec("openseespy"), reason="needs the opensees extra")
BENCHMARK = Path(__file__).parents[2] / "benchmarks" / "opensees_chain.py"


@pytest.mark.parametrize("load", ["smoothed white noise", "kanai-tajimi"])
def test_a_bilinear_chain_matches_the_built_in_one(load):
    found = runpy.run_path(str(BENCHMARK))["compare"](load, paths=2)
    assert found["ductility"] > 1.5
    assert found["displacement"] < 0.01
    assert found["velocity"] < 0.01


def test_the_example_frame_runs(cli):
    assert cli("new", "opensees").status == 0
    summary = cli("mcs", "opensees.yaml", "--set", "mcs.paths=4", "--json").json
    assert 0.002 < summary["mcs"]["roof"]["std"][0] < 0.1
    assert not summary["warnings"]


@pytest.mark.parametrize("load", ["white-noise", "kanai-tajimi"])
def test_a_correct_chain_draws_no_doubt_of_its_participation(load):
    chain = runpy.run_path(str(BENCHMARK))
    data = {
        "model": chain["OPENSEES"] | {"dofs": chain["DOFS"]},
        "excitation": chain["LOADS"][load],
        "time": {"duration": 10, "step": 0.01},
        "responses": {"roof": {"quantity": "displacement", "dof": chain["DOFS"]}},
    }
    model = build_problem(case_from_data(data, folder=BENCHMARK.parent / "opensees")).analyser
    with (work := Work()).resources:
        model.prepare(work)
        model.follow(model.batch("simulate", range(2)), np.arange(3))
    assert not [warning for warning in work.warnings if warning.startswith("model")]


@pytest.mark.parametrize(
    ("law", "unit", "directions"), [("bilinear", "in", 2), ("peak-oriented", "mm", 1), ("self-centring", "m", 1)]
)
def test_a_frame_with_p_delta_matches_the_built_in_one_in_other_units(law, unit, directions):
    frame = runpy.run_path(str(BENCHMARK.with_name("opensees_frame.py")))
    built_in = frame["analyse"](frame["pair"](law, "m", 0.6, 4, directions, 0.0025)[0], 2)
    opensees = frame["analyse"](frame["pair"](law, unit, 0.6, 4, directions, 0.0025)[1], 2)
    assert np.abs(built_in.value[:, :directions]).max() > 1  # per cent, which is twice the drift at yield
    assert frame["differences"](built_in, opensees, 3 * directions).max() < 0.02

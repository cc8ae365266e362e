"""A solver's further outputs, its units, and the quantities that follow from its displacements."""

import csv
import sys

import numpy as np
import pytest
from scipy.special import ndtr

from drpdee_cli.compute.work import Work
from drpdee_cli.errors import InputError
from drpdee_cli.formats.outputs import read_output
from drpdee_cli.formats.selection import SeriesChoice
from drpdee_cli.models.stand_in.analyser import StandIn
from drpdee_cli.sampling.stand_in.fitting import ChainFitter
from drpdee_cli.sampling.stand_in.lessons import Lessons
from drpdee_cli.sampling.stand_in.proxies import with_proxies

QUAKE = {"type": "kanai-tajimi", "intensity": 0.05, "frequency": 15.6, "damping": 0.6}
# An oscillator of 2 tonnes by the average acceleration method, in whatever unit of length its load has.
OSCILLATOR = """
x = v = a = peak = 0.0
rows, dt = [], {{step}}
for line in list(open("load.txt"))[1:]:
    t, ground = map(float, line.split())
    x, v = x + dt * v + dt * dt / 4 * a, v + dt / 2 * a
    a = -(ground + 100 * x + v) / (1 + dt / 2 + 25 * dt * dt)
    x, v = x + dt * dt / 4 * a, v + dt / 2 * a
    rows.append(f"{t},{x},{a},{200 * x + 2 * v}")
    peak = max(peak, abs(x))
open("out.csv", "w").write("\\n".join(["time,x,a,force", *rows, ""]))
open("results.out", "w").write(f"{x} {peak}")
"""
SOLVER = {"type": "external", "command": [sys.executable, "-S", "solver.py"], "templates": ["solver.py"]}
MOVES = SOLVER | {"displacement": {"file": "out.csv", "columns": "x"}}


@pytest.fixture
def run(problem_of, tmp_path):
    """The histories of two paths of the oscillator, and the warnings."""
    (tmp_path / "solver.py").write_text(OSCILLATOR)

    def analyse(model, responses, load=QUAKE):
        problem = problem_of(model, load, 3, 0.005, responses)
        with (work := Work()).resources:
            problem.prepare(work)
            seen = problem.analyser.follow(problem.analyser.batch("test", range(2)), np.arange(601))[0]
        return seen, work.warnings

    return analyse


@pytest.mark.parametrize(
    "recorded", [{}, {"acceleration": {"file": "out.csv", "columns": 3}}], ids=["differenced", "recorded"]
)
def test_outputs_of_several_kinds_stand_beside_the_quantities_of_the_displacements(run, recorded):
    outputs = {
        "force": {"file": "out.csv", "column": "force", "unit": "kN"},
        "peak": {"file": "results.out", "column": 2},
    }
    responses = {
        "force": {"quantity": "output", "output": "force", "unit": "N"},
        "base": {"quantity": "base-shear"},
        "peak": {"quantity": "output", "output": "peak"},
        "ratio": {"quantity": "drift-ratio", "dof": 1},
    }
    seen, warnings = run(MOVES | recorded | {"outputs": outputs, "mass": 2000, "heights": 4}, responses)
    force, base, peak, ratio = seen.value.transpose(1, 0, 2)
    assert np.linalg.norm(base - force) < 0.005 * np.linalg.norm(force)
    np.testing.assert_allclose(peak[-1], 4 * np.abs(ratio).max(axis=0))
    assert not warnings


def test_a_solver_in_inches_gets_its_load_in_inches(run, tmp_path):
    responses = {
        "x": {"quantity": "drift", "dof": 1, "unit": "mm"},
        "a": {"quantity": "acceleration", "dof": 1, "unit": "g"},
    }
    metres, inches = (run(MOVES | keys, responses) for keys in ({"unit": "m"}, {"unit": "in", "load-unit": "in/s2"}))
    np.testing.assert_allclose(inches[0].value, metres[0].value, atol=1e-6)
    assert not inches[1]
    # As released: without `load-unit` the load stays as it is.
    seen, warnings = run(MOVES | {"unit": "in"}, {"x": {"quantity": "drift", "dof": 1}})
    np.testing.assert_allclose(1000 * seen.value[:, 0], metres[0].value[:, 0], atol=1e-6)
    assert "load-unit: in/s2" in warnings[0]


def test_a_limit_of_collapse_and_a_far_threshold_are_seen_in_a_solvers_results(run):
    responses = {"x": {"quantity": "drift", "dof": 1, "thresholds": [30]}}
    free, warnings = run(MOVES, responses)
    assert "x: its lowest threshold, 30, is about" in warnings[0]
    limited = run(MOVES | {"collapse": {"drift": 0.01}}, responses)[0]
    np.testing.assert_allclose(limited.collapsed, 0.005 * (np.abs(free.value[:, 0]) >= 0.01).argmax(axis=0))


def test_failed_analyses_have_a_row_of_their_own(cli, solver_case):
    summary = cli("mcs", solver_case("if path in (2, 5): sys.exit(1)", **{"on-failure": "collapse"}), "--json").json
    assert summary["mcs"]["collapse"]["pf"] == pytest.approx([2 / 6])


def test_a_static_limit_state_needs_no_load_and_no_time(cli, write_case, tmp_path):
    lognormal = {"distribution": "lognormal", "sigma": 0.2}
    model = {
        "type": "external",
        "command": [sys.executable, "-S", "-c", "print({{R}} - {{S}}, file=open('results.out', 'w'))"],
        "parameters": {"R": lognormal | {"median": 2}, "S": lognormal | {"median": 1}},
        "outputs": {"margin": "results.out"},
    }
    responses = {"g": {"quantity": "output", "output": "margin", "side": "lower", "thresholds": [0]}}
    path = write_case({"model": model, "responses": responses, "simulate": {"paths": 120}})
    exact = ndtr(-np.log(2) / (0.2 * np.sqrt(2)))
    assert exact / 1.5 < cli("run", path, "--json").json["solve"]["g"]["pf"][0] < 1.5 * exact
    assert cli("export", path, "--format", "csv", "--to", "tables").status == 0
    for row in csv.DictReader((tmp_path / "tables" / "analyses.csv").open()):
        margin = float(row["model.parameters.R"]) - float(row["model.parameters.S"])
        assert (float(row["g: peak"]), row["g: failed at 0"]) == (
            pytest.approx(-margin, abs=1e-8),
            str(int(margin <= 0)),
        )


def test_stored_numbers_and_histories_are_read_path_by_path(problem_of, tmp_path):
    (tmp_path / "table.csv").write_text("id,PID,PFA\n1,0.01,3.5\n2,0.03,4.5\n3,0.02,2.5\n")
    for path in (1, 2, 3):
        np.savetxt(tmp_path / f"force-{path}.out", [[0.5, 7, path], [1, 7, -2 * path]])
    outputs = {"pfa": {"file": "table.csv", "column": "PFA"}, "force": {"file": "force-*.out", "column": 3}}
    responses = {name: {"quantity": "output", "output": name} for name in outputs}
    model = problem_of({"type": "samples", "outputs": outputs}, {"type": "none"}, 1, 0.5, responses).analyser
    seen = model.analyse(model.batch("simulate", range(3)), np.array([2]))
    assert (seen.high[0].tolist(), seen.low[0, 1].tolist()) == ([[3.5, 4.5, 2.5], [1, 2, 3]], [-2, -4, -6])


def test_relative_accelerations_under_an_unknown_load_are_refused(problem_of, tmp_path):
    t = np.arange(101) * 0.01
    for name, factor in (("x", 1), ("a", -25)):
        np.savetxt(tmp_path / f"{name}-1.out", np.column_stack([t, factor * np.sin(5 * t)]))
    stored, responses = {"type": "samples", "displacement": "x-*.out"}, {"a": {"quantity": "acceleration", "dof": 1}}
    with pytest.raises(InputError, match="ground's acceleration is not known"):
        problem_of(stored, QUAKE, responses=responses)
    model = problem_of(stored | {"acceleration": "a-*.out"}, QUAKE, responses=responses).analyser
    with pytest.raises(InputError, match="relative to the ground"):
        model.analyse(model.batch("simulate", range(1)), np.array([100]))


@pytest.mark.parametrize(
    ("text", "column", "value"),
    [
        ("0.012 3.5 -7", 2, 3.5),
        ("0 3.5\r\n", 2, 3.5),
        ("drift,shear\n0.012,3.5\n", "shear", 3.5),
        ("time,shear\n1.0,3.5\n", 2, 3.5),
        ("1e-3\n", None, 0.001),
        ("0.01 3.5\n", 2, None),
        ("time,shear\n0.02,3.5\n", 2, None),
    ],
)
def test_one_row_holds_numbers_unless_it_is_the_start_of_a_history(tmp_path, text, column, value):
    (tmp_path / "results.out").write_text(text)
    found = read_output(tmp_path / "results.out", SeriesChoice((0.01, 100), column and [column]))
    assert found.values[:, 0].tolist() == [value] * 101 if value else len(found.values) == 1


def test_a_stand_in_learns_what_stands_for_each_output(problem_of, tmp_path):
    (tmp_path / "solver.py").write_text(OSCILLATOR)
    outputs = {"force": {"file": "out.csv", "column": 4, "unit": "kN"}, "peak": {"file": "results.out", "column": 2}}
    responses = {name: {"quantity": "output", "output": name} for name in outputs}
    responses["force"]["unit"] = "N"
    model = problem_of(MOVES | {"outputs": outputs}, QUAKE, 3, 0.005, responses).analyser
    with (work := Work()).resources:
        model.prepare(work)
        lessons = Lessons.run(model, model.batch("test", range(8)), work)
        chain = with_proxies(ChainFitter(lessons, model.floors.participation, work).first({}), model, lessons)
        batch, end = model.batch("test", range(8, 12)), np.array([600])
        true, fitted = (one.analyse(batch, end) for one in (model, StandIn.of(model, chain)))
    np.testing.assert_allclose(np.maximum(fitted.high, -fitted.low), np.maximum(true.high, -true.low), rtol=0.03)

"""Exported files hold the stored numbers, and exported samples read back to the same answer."""

import csv
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import drpdee_cli
from drpdee_cli.commands.export import export, exported
from drpdee_cli.errors import InputError
from drpdee_cli.formats.writing import matlab_names, write_csv

STAGES = ("simulate", "identify", "solve")
CASE = """
model: {type: chain, dofs: 1, mass: 1, stiffness: 4, spring: {law: linear}, damping: {dashpots: 1}}
excitation: {type: white-noise, intensity: 1}
time: {duration: 4, step: 0.01}
responses:
  top floor: {quantity: displacement, dof: 1, thresholds: [0.7, 1.0]}
simulate: {paths: 100, sampling: plain}
mcs: {paths: 100}
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    (folder / "case.yaml").write_text(CASE)
    return drpdee_cli.run(folder / "case.yaml", [*STAGES, "mcs"], out=folder / "run", workers=1)


def table(path):
    return path.read_text().partition("\n")[0].split(","), np.loadtxt(path, delimiter=",", skiprows=1)


def test_tables_have_units_and_the_stored_numbers(results, tmp_path):
    export(results, "csv", tmp_path)
    for stage in ("solve", "mcs"):
        stored = results.responses(stage)["top floor"]
        heading, rows = table(tmp_path / f"{stage}-top floor-probabilities.csv")
        assert heading[:3] == ["threshold [m]", "t [s]", "pf [1]"]
        np.testing.assert_allclose(rows[rows[:, 1] == 4][:, [0, 2]].T, [stored.thresholds, stored.pf[:, -1]])
        heading, rows = table(tmp_path / f"{stage}-top floor-moments.csv")
        np.testing.assert_allclose(rows[:, heading.index("std [m]")], stored.std)
        _, rows = table(tmp_path / f"{stage}-top floor-density.csv")
        np.testing.assert_allclose(rows[rows[:, 0] == 4, 1:].T, [stored.x, stored.pdf[-1]], atol=1e-12)
    heading, rows = table(tmp_path / "samples-top floor_velocity.csv")
    assert (heading[:2], rows.shape) == (["t [s]", "path 1 [m/s]"], (401, 101))


def test_the_exported_drift_is_the_whole_drift(results, tmp_path):
    export(results, "csv", tmp_path)
    heading, rows = table(tmp_path / "coefficients-top floor.csv")
    assert heading[2:6] == ["x [m]", "v [m/s]", "drift [m/s2]", "diffusion [(m/s)2/s]"]
    x, v, drift, diffusion = rows[:, 2:6].T
    np.testing.assert_allclose(drift, -4 * x - v, atol=1e-3)
    np.testing.assert_allclose(diffusion, 1, rtol=1e-3)


def test_binary_files_hold_what_the_api_returns(results, tmp_path):
    arrays = exported(results)
    for form in ("npz", "mat"):
        export(results, form, tmp_path)
    flat, nested = np.load(tmp_path / "results.npz"), loadmat(tmp_path / "results.mat", simplify_cells=True)
    for part, name in (("solve", "pdf"), ("mcs", "pf"), ("coefficients", "drift")):
        np.testing.assert_array_equal(flat[f"{part}/top floor/{name}"], arrays[part]["top floor"][name].values)
        np.testing.assert_array_equal(nested[part]["top_floor"][name], arrays[part]["top floor"][name].values)
    assert flat["units/solve/top floor/std"] == nested["units"]["solve"]["top_floor"]["std"] == "m"


@pytest.mark.parametrize("form", ["csv", "mat", "npz"])
def test_plain_samples_read_back_to_the_same_probabilities(results, tmp_path, form):
    again = drpdee_cli.run(export(results, form, tmp_path)[-1], STAGES, out=tmp_path / "run", workers=1)
    np.testing.assert_allclose(*(run.responses()["top floor"].pf[:, -1] for run in (again, results)), rtol=0.02)


def test_weighted_samples_come_with_their_weights_and_no_case(cli, oscillator, write_case, tmp_path):
    case = write_case(oscillator | {"simulate": {"paths": 200}})
    assert cli("export", case).status == 2
    assert cli("simulate", case).status == 0
    assert cli("export", case, "--to", "out").status == 0
    assert np.ptp(table(tmp_path / "out" / "samples-weight.csv")[1][-1, 1:]) > 0
    assert not (tmp_path / "out" / "samples.yaml").exists()


def test_the_gdee_exports_its_points(cli, oscillator, write_case, tmp_path):
    oscillator["model"]["stiffness"] = {"distribution": "lognormal", "mean": 4, "cov": 0.2}
    case = write_case(oscillator | {"excitation": {"type": "none", "mean": 1}, "simulate": {"paths": 32}})
    for command in ("simulate", "identify", "export"):
        assert cli(command, case, "--out", "run").status == 0
    heading, rows = table(tmp_path / "run" / "export" / "samples-variables.csv")
    assert (heading, rows.shape) == (["path", "model.stiffness"], (32, 2))
    assert table(tmp_path / "run" / "export" / "coefficients-x.csv")[0][1] == "path 1 [(m)/s]"


def test_an_unknown_format_is_refused(results, tmp_path):
    with pytest.raises(InputError, match="csv, mat, npz"):
        export(results, "xlsx", tmp_path)


def test_users_text_stays_text(tmp_path):
    write_csv(tmp_path / "a.csv", ["=1+1", 'a,"b"'], [["@SUM(A1)", -1.5]])
    assert list(csv.reader((tmp_path / "a.csv").open())) == [["'=1+1", 'a,"b"'], ["'@SUM(A1)", "-1.5"]]
    assert matlab_names(["1st", "a-b", "a_b", "é"]) == ["x1st", "a_b", "a_b_2", "x_"]


def test_the_example_script_runs(tmp_path, monkeypatch, capsys):
    (tmp_path / "case.yaml").write_text(CASE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["api_example.py", "case.yaml"])
    runpy.run_path(str(Path(__file__).parents[2] / "docs" / "api_example.py"))
    assert "top floor reaches 0.7 with probability" in capsys.readouterr().out
    assert (tmp_path / "runs" / "case" / "export" / "results.mat").is_file()

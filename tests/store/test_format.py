"""Run directories that a release wrote must open whole, with their numbers, in every later version."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from pydantic import create_model

import drpdee_cli
from drpdee_cli.case.base import Section
from drpdee_cli.case.run import TimeSection
from drpdee_cli.pipeline import freshness

FOLDER = Path(__file__).with_name("format-1")
NAMES = ["dr-pdee", "gdee", "control-variate", "external"]
WRITER = "0.1.0"


@pytest.fixture(autouse=True)
def released_runs(tmp_path):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)


def stage_files(name):
    return [path for path in (FOLDER / name).glob("*.h5") if path.stem not in ("store", "report")]


def assert_holds(found, released):
    """Every entry of the released summary is in the new one."""
    for key, value in released.items():
        if isinstance(value, dict):
            assert_holds(found[key], value)
        else:
            assert found[key] == value, key


@pytest.mark.parametrize("name", NAMES)
def test_every_stage_is_up_to_date_and_names_its_version(cli, name):
    assert drpdee_cli.__version__ != WRITER
    stages = cli("status", f"{name}.yaml", "--out", name, "--json").json["stages"]
    assert {stages[path.stem]["state"] for path in stage_files(name)} == {"up to date"}
    assert {stages[path.stem]["version"] for path in stage_files(name)} == {WRITER}


@pytest.mark.parametrize("name", NAMES)
def test_open_results_gives_every_array(tmp_path, name):
    results, arrays = drpdee_cli.open_results(tmp_path / f"{name}.yaml", tmp_path / name), 0
    for path in stage_files(name):
        with h5py.File(path) as file:
            keys = []
            file[path.stem].visit(keys.append)
            for key in (key for key in keys if isinstance(file[path.stem][key], h5py.Dataset)):
                group, _, leaf = key.rpartition("/")
                stored, found = file[path.stem][key][()], results.read(path.stem, group)[leaf]
                np.testing.assert_array_equal(found, stored.astype(str) if stored.dtype == object else stored)
                arrays += 1
    assert arrays > 20


@pytest.mark.parametrize("name", NAMES)
def test_run_recomputes_nothing_and_reports_the_same(cli, tmp_path, name):
    outcome = cli("run", f"{name}.yaml", "--out", name, "--json")
    assert_holds(outcome.json, json.loads((FOLDER / name / "summary.json").read_text()))
    assert all(path.read_bytes() == (tmp_path / name / path.name).read_bytes() for path in stage_files(name))
    assert f"drpdee {WRITER} wrote it" in outcome.err
    assert WRITER in (tmp_path / name / "report.html").read_text()


@pytest.mark.parametrize("name", ["dr-pdee", "gdee", "external"])
def test_export_writes_the_released_numbers(cli, tmp_path, name):
    assert cli("export", f"{name}.yaml", "--out", name, "--format", "npz").status == 0
    released = json.loads((FOLDER / name / "summary.json").read_text())["solve"]["x"]["pf"]
    with np.load(tmp_path / name / "export" / "results.npz") as exported:
        assert exported["solve/x/pf"][:, -1].tolist() == released
    assert (tmp_path / name / "export" / "samples.npz").exists()


@pytest.mark.parametrize("name", ["dr-pdee", "gdee"])
def test_later_stages_build_on_released_analyses(cli, name):
    summary = cli("run", f"{name}.yaml", "--out", name, "--json", "--set=identify.degree=2", "--set=optimize=null").json
    assert (summary["versions"]["simulate"], summary["versions"]["solve"]) == (WRITER, drpdee_cli.__version__)
    released = json.loads((FOLDER / name / "summary.json").read_text())["solve"]["x"]
    assert summary["solve"]["x"]["std"] == pytest.approx(released["std"], rel=0.02)


def test_new_analyses_make_the_released_fit_stale(cli):
    assert cli("simulate", "gdee.yaml", "--out", "gdee", "--force").status == 0
    stages = cli("status", "gdee.yaml", "--out", "gdee", "--json").json["stages"]
    assert [stages[name]["state"] for name in ("identify", "solve")] == ["stale", "stale"]


def test_kept_analyses_are_not_run_again(cli, tmp_path):
    kept = sorted(path.name for path in (FOLDER / "external" / "analyses").iterdir())
    assert cli("simulate", "external.yaml", "--out", "external", "--force").status == 0
    assert sorted(path.name for path in (tmp_path / "external" / "analyses").iterdir()) == kept
    assert not (tmp_path / "external" / "work").exists()


def test_a_new_key_counts_only_away_from_its_default():
    later = create_model("TimeSection", __base__=TimeSection, scheme=(str, "heun"))
    released = freshness.part_digest(TimeSection(duration=1, step=0.1))
    assert freshness.part_digest(later(duration=1, step=0.1)) == released
    assert freshness.part_digest(later(duration=1, step=0.1, scheme="newmark")) != released


def test_every_released_key_still_exists():
    def descendants(kind):
        return [kind, *(below for child in kind.__subclasses__() for below in descendants(child))]

    sections = {kind.__name__: kind for kind in descendants(Section) if kind.__module__.startswith("drpdee_cli")}
    for name, keys in freshness.format1_keys().items():
        assert set(keys.split()) <= set(sections[name].model_fields)

"""Which stages run, and when a stored result stops counting."""

import shutil

import pytest

from drpdee_cli import load_case
from drpdee_cli.pipeline.freshness import Freshness
from drpdee_cli.pipeline.registry import COMPUTING, stages_asked
from drpdee_cli.store.run import RunDirectory

METHOD = ["simulate", "identify", "solve"]


@pytest.mark.parametrize(
    ("sections", "stages"),
    [(set(), METHOD), ({"mcs"}, ["mcs"]), ({"mcs", "solve"}, [*METHOD, "mcs"]), ({"optimize"}, ["optimize"])],
)
def test_sections_turn_stages_on(sections, stages):
    assert stages_asked(sections | {"model"}) == stages


def inputs(path, *settings):
    freshness = Freshness(load_case(path, settings), RunDirectory(path.parent))
    return {stage: freshness.inputs(stage) for stage in COMPUTING[:5]}


@pytest.mark.parametrize(
    ("setting", "rerun"),
    [
        ("solve.refinement=2", ["solve"]),
        ("identify.degree=2", ["identify", "solve"]),
        ("identify.estimator=closed-form", METHOD),
        ("simulate.paths=100", METHOD),
        ("mcs.paths=7", ["mcs"]),
        ("seed=2", COMPUTING[:5]),
        ("model.mass=1.0000001", COMPUTING[:5]),
        ("model.mass=1e0", []),
        ("mcs={}", []),
        ("cluster.type=local", []),
    ],
)
def test_a_change_reruns_only_what_depends_on_it(oscillator, write_case, setting, rerun):
    path = write_case(oscillator)
    before, after = inputs(path), inputs(path, setting)
    assert [stage for stage in before if before[stage] != after[stage]] == rerun


def test_a_file_counts_by_its_content_and_not_its_folder(oscillator, write_case, tmp_path, tmp_path_factory):
    path = write_case(oscillator | {"excitation": {"type": "record", "file": "shake.txt", "unit": "g", "step": 0.02}})
    (tmp_path / "shake.txt").write_text("0 1 0")
    copy = shutil.copytree(tmp_path, tmp_path_factory.mktemp("copy") / "case") / path.name
    assert inputs(path) == inputs(copy)
    (tmp_path / "shake.txt").write_text("0 2 0")
    assert inputs(path)["mcs"] != inputs(copy)["mcs"]


def test_a_missing_or_stale_stage_names_the_command(cli, oscillator, write_case):
    write_case(oscillator | {"simulate": {"paths": 64}})
    missing = cli("solve", "case.yaml")
    assert missing.status == 2 and "`drpdee simulate case.yaml`" in missing.err
    assert cli("report", "case.yaml").status == 2
    assert cli("simulate", "case.yaml").status == 0
    stale = cli("identify", "case.yaml", "--set", "seed=2")
    assert stale.status == 2 and "seed changed" in stale.err and "`drpdee simulate case.yaml --set seed=2`" in stale.err
    stages = cli("status", "case.yaml", "--json").json["stages"]
    assert [stage["state"] for stage in stages.values()] == ["up to date", "missing", "missing", "missing"]


def test_a_damaged_file_is_named_and_redone_on_request(cli, oscillator, write_case, tmp_path):
    case = write_case(oscillator | {"mcs": {"paths": 100}})
    before = cli("mcs", case, "--json").json["mcs"]
    assert "up to date" in cli("mcs", case).err
    stored = tmp_path / "runs/oscillator/mcs.h5"
    stored.write_bytes(stored.read_bytes()[:5000])
    for command in ("run", "report"):
        outcome = cli(command, case)
        assert outcome.status == 2 and "mcs.h5" in outcome.err and "`drpdee mcs " in outcome.err
    assert "damaged" in cli("status", case).out
    assert cli("mcs", case, "--force", "--json").json["mcs"] == before

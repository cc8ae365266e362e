"""`check` refuses what `run` would, and both warn of likely slips."""

import shutil
import sys
from pathlib import Path

import pytest

from drpdee_cli.pipeline import costs

EXTERNAL = "model={type: external, command: [%s], displacement: x.out}"
COST = "optimize={variables: {model.mass: {low: 500, high: 2000}}, minimize: {file: properties.py}, constraints: [%s]}"


@pytest.fixture(autouse=True)
def faults(tmp_path):
    shutil.copytree(Path(__file__).with_name("faults"), tmp_path, dirs_exist_ok=True)


def many(count, name="top"):
    return f"responses.{name}={{quantity: drift, dof: 1, thresholds: {[(1 + i) / 1e4 for i in range(count)]}}}"


def assert_refused_alike(cli, tmp_path, words, *arguments):
    before = set(tmp_path.rglob("*.h5"))
    checked, ran = (cli(command, *arguments) for command in ("check", "run"))
    assert (checked.status, ran.status) == (2, 2), checked.err + ran.err
    assert words in checked.err and checked.err == ran.err
    assert set(tmp_path.rglob("*.h5")) == before


REFUSALS = [
    ("chain", ["simulate.amplification=2"], "this needs `sampling: amplified`"),
    ("chain", ["mcs={method: splitting, paths: 10}"], "splitting needs at least 64 paths"),
    ("results", ["simulate.paths=50"], "has only 20 paths"),
    ("results", ["simulate.sampling=tilted"], "cannot be steered"),
    ("chain", [EXTERNAL % "no-such-solver", "responses.top.dof=1"], "cannot start 'no-such-solver'"),
    ("chain", [EXTERNAL % "'{{case}}/properties.py'", "responses.top.dof=1"], "may not be run"),
    ("python", ["model.file=properties.py"], "there is no function drift"),
    ("chain", ["identify.given.top.file=oscillator.py"], "there is no function diffusion"),
    ("chain", [COST % "{response: top, pf: 0.01}"], "there is no function cost"),
    ("chain", [many(10_000)], "there are 10,000 thresholds"),
    ("chain", [many(600), many(600, "other")], "there are 1,200 thresholds"),
    ("python", [many(20_001)], "mcs takes at most 20,000"),
]


@pytest.mark.parametrize(("case", "settings", "words"), REFUSALS, ids=[words for *_, words in REFUSALS])
def test_check_and_run_refuse_in_the_same_words(cli, tmp_path, monkeypatch, case, settings, words):
    monkeypatch.setattr(costs, "memory_limit", lambda: 1e15)
    assert_refused_alike(cli, tmp_path, words, f"{case}.yaml", *(f"--set={setting}" for setting in settings))


@pytest.mark.parametrize(
    ("module", "settings"),
    [
        ("distributed", ["cluster.type=local"]),
        ("dask_jobqueue", ["cluster.type=pbs"]),
        ("pyvinecopulib", ["identify.estimator=copula"]),
        (
            "pyvinecopulib",
            [
                "model.mass={distribution: lognormal, mean: [1000, 1000], cov: 0.1}",
                "dependence=[{variables: [model.mass], copula: frank, tau: 0.3}]",
            ],
        ),
    ],
)
def test_a_missing_extra_is_refused_at_once(cli, tmp_path, monkeypatch, module, settings):
    monkeypatch.setitem(sys.modules, module, None)
    assert_refused_alike(cli, tmp_path, "pip install", "chain.yaml", *(f"--set={setting}" for setting in settings))


def test_a_run_directory_that_cannot_serve_is_refused_at_once(cli, tmp_path):
    assert_refused_alike(cli, tmp_path, "is a file", "chain.yaml", "--out=clean.csv/run")
    (tmp_path / "run").mkdir()
    (tmp_path / "run/solve.h5").write_text("cut")
    assert_refused_alike(cli, tmp_path, "solve.h5", "chain.yaml", "--out=run")
    assert cli("check", "chain.yaml", "--out=run", "--force").status == 0


def test_results_of_other_loads_are_refused_at_once(cli, tmp_path):
    arguments = ["results.yaml", "--set=model.loads=loads", "--set=simulate.paths=20"]
    assert cli("loads", *arguments).status == 0
    assert_refused_alike(cli, tmp_path, "is not what the case gives now", *arguments, "--set=seed=7")


@pytest.mark.parametrize(
    ("setting", "right", "words"),
    [
        ("model.damping.ratio=%s", 0.05, "model.damping.ratio is 5, which is 500%. If you mean 5%, write 0.05."),
        ("model.stiffness={distribution: lognormal, mean: 1e4, cov: %s}", 0.2, "2,000%. If you mean 20%, write 0.2."),
        ("model.damping.ratio={distribution: lognormal, mean: %s, cov: 0.3}", 0.02, "ratio is 2, which is 200%"),
        ("excitation={type: kanai-tajimi, intensity: 1, frequency: 5, damping: %s}", 0.6, "excitation.damping is 60"),
        ("failures.f={response: top, threshold: {distribution: gamma, mean: 1, cov: %s}}", 0.1, "cov is 10"),
    ],
)
def test_a_percentage_in_place_of_a_ratio_draws_a_warning(cli, setting, right, words):
    arguments = ["chain.yaml", "--json", "--set=time.step=0.001", "--set"]
    assert not cli("check", *arguments, setting % right).json["warnings"]
    assert words in cli("check", *arguments, setting % (100 * right)).json["warnings"][0]


def test_the_stages_warn_of_it_too(cli):
    settings = ["--set=mcs.paths=8", "--set=model.damping.ratio=5", "--set=time.step=0.001"]
    assert "500%" in cli("mcs", "chain.yaml", "--json", *settings).json["warnings"][0]


def test_when_all_paths_fail_the_interval_is_that_of_so_many_paths(cli):
    settings = ["--set=responses.top.thresholds=[0.005]", "--set=failures.any={response: top, threshold: 0.005}"]
    settings += ["--set=failures.none={response: top, threshold: 5}"]
    found = cli("run", "results.yaml", "--json", *settings).json["solve"]
    for name in ("top", "any"):
        assert found[name]["pf"][0] == pytest.approx(1, abs=0.01)
        assert (found[name]["pf_low"][0], found[name]["pf_high"][0]) == pytest.approx((0.05 ** (1 / 20), 1), abs=1e-3)
    assert found["none"]["pf"] == [0] and found["none"]["pf_high"][0] >= 1 - 0.05 ** (1 / 20)


def test_a_changed_module_reruns_a_python_model_even_in_one_process(cli, tmp_path):
    arguments = ["python.yaml", "--json", "--set=model.compile=false"]
    assert cli("mcs", *arguments).json["mcs"]["top"]["pf"][0] > 0.1
    (tmp_path / "properties.py").write_text("STIFFNESS = 1e2\n")
    assert "properties.py" in cli("status", *arguments).json["stages"]["mcs"]["reason"]
    assert cli("mcs", *arguments).json["mcs"]["top"]["pf"] == [0]


def test_a_module_from_another_folder_draws_a_warning_until_it_is_listed(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "library").mkdir()
    (tmp_path / "properties.py").rename(tmp_path / "library/properties.py")
    model = tmp_path / "oscillator.py"
    model.write_text(f"import sys\nsys.path.append({str(tmp_path / 'library')!r})\n{model.read_text()}")
    arguments = ["mcs", "python.yaml", "--json", "--set=model.compile=false"]
    assert "imports properties.py" in str(cli(*arguments).json["warnings"])
    assert "model.inputs" not in str(cli(*arguments, "--set=model.inputs=[library/properties.py]").json["warnings"])

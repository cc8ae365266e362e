"""The control-variate stage, against exact answers and from the command line."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import trapezoid
from scipy.stats import norm

from drpdee_cli import load_case, open_results
from drpdee_cli.assembly import build_problem
from drpdee_cli.assembly.oscillator import with_epsilon
from drpdee_cli.methods.control_variate import white
from drpdee_cli.pipeline.runner import evaluate
from drpdee_cli.report.content import Doubtful, Figure, Table
from drpdee_cli.report.sections.control_variate import section

STAGE = "control-variate"
CENTRED = Path(__file__).resolve().parents[2] / "configs" / "plastic-centred.yaml"
QUICK = {
    "time.step": 0.02,
    "responses.serviceability": None,
    "responses.ultimate.thresholds": [1, 1.5],
    "control-variate": {"paths": 6000, "tolerance": 0.05},
}
SETTINGS = [part for key, value in QUICK.items() for part in ("--set", f"{key}={'null' if value is None else value}")]
TERMS = {"rate": [1, 3], "frequency": [0, 2], "weight": [1, 2]}


def run(overrides):
    results = evaluate(load_case(CENTRED, QUICK | overrides), (STAGE,))
    return results.read(STAGE), " ".join(results.warnings)


def lorentzian_covariance(lag, epsilon):
    """Of the load with TERMS and unit intensity, from the paper's spectra (eqs. 6 and 7)."""
    rate, frequency, weight = (np.array(TERMS[key], float)[:, None, None] for key in ("rate", "frequency", "weight"))
    gain, lag = weight / weight.sum() * (1 + (frequency / rate) ** 2), np.abs(lag) / epsilon**2
    return (gain * rate / (2 * epsilon**2) * np.exp(-rate * lag) * np.cos(frequency * lag)).sum(axis=0)


def test_a_linear_oscillator_under_a_sum_of_lorentzians_is_the_exact_gaussian(oscillator, write_case):
    t = np.linspace(0, 4, 801)
    impulse = np.exp(-t / 2) * np.sin(np.sqrt(3.75) * t) / np.sqrt(3.75)
    deviation = np.sqrt(
        trapezoid(trapezoid(np.outer(impulse, impulse) * lorentzian_covariance(t - t[:, None], 0.6), t), t)
    )
    oscillator["excitation"] |= {"type": "lorentzian", "epsilon": 0.6, **TERMS}
    oscillator["responses"]["x"] |= {
        "failure": "at-end",
        "side": "lower",
        "thresholds": [deviation.item(), 2 * deviation.item()],
    }
    entry = evaluate(load_case(write_case(oscillator)), (STAGE,)).read(STAGE)["x"]
    for name in ("standard", "simple", "optimal"):
        assert (np.abs(entry[name]["pf"] - norm.sf([1, 2])) < 4 * entry[name]["error"]).all()


def test_the_coloured_load_follows_its_twins_wiener_process():
    def gap(epsilon):
        changes = {f"excitation.{key}": value for key, value in TERMS.items()} | {"excitation.envelope": None}
        problem = with_epsilon(build_problem(load_case(CENTRED, QUICK | changes)), epsilon)
        keys = problem.analyser.batch("test", range(400)).keys
        impulses = [
            load.load().histories(keys)[0].sum(axis=0) * load.step
            for load in (problem.analyser, with_epsilon(problem, 0).analyser)
        ]
        return np.std(impulses[0] - impulses[1])

    # The integrals differ by the filter's two end states alone, even where a step is far longer than its memory.
    assert gap(0.3) < 0.3
    assert gap(0.03) == pytest.approx(gap(0.3) / 10, rel=4 / np.sqrt(400))


def test_the_optimal_estimate_agrees_with_four_million_paths_and_saves_variance():
    entries, _ = run({"responses.ultimate.thresholds": [1, 1.5, 2], "control-variate.paths": 100_000})
    entry, reference = entries["ultimate"], np.array([0.17811, 0.035756, 0.0050665])
    optimal = entry["optimal"]
    assert (np.abs(optimal["pf"] - reference) < 3 * np.hypot(optimal["error"], np.sqrt(reference / 4e6))).all()
    assert (entry["variance_ratio"] > 8).all()
    assert (optimal["error"] > optimal["stderr"]).all()


def test_another_structure_in_other_units_agrees_with_its_own_paths():
    model = {"mass": 2e4, "stiffness": 8e5, "damping": {"ratio": 0.1}, "spring.hardening": 0, "spring.yield": 0.01}
    envelope = {"type": "jennings", "rise": 0.5, "hold": 1.5, "decay": 1}
    entries, warnings = run(
        {f"model.{key}": value for key, value in model.items()}
        | {"excitation": {"type": "white-noise", "applied": "forces", "intensity": 1e7, "envelope": envelope}}
        | {"time": {"duration": 3, "step": 0.004}, "control-variate.paths": 50_000}
        | {"responses.ultimate": {"quantity": "drift", "dof": 1, "side": "lower", "thresholds": [0.008, 0.05]}}
        | {"responses.set": {"quantity": "plastic-deformation", "dof": 1, "thresholds": [0.03]}}
    )
    assert not warnings
    for entry in entries.values():
        allowed = 4 * np.sqrt(entry["white_pde"] / 50_000) + 0.02 * entry["white_pde"]
        assert (np.abs(entry["white_pde"] - entry["standard"]["pf"]) < allowed).all()


def test_the_bias_of_a_long_step_is_covered_and_warned_of():
    entries, warnings = run(
        {"excitation": {"type": "white-noise", "intensity": 1}, "time.step": 0.25, "control-variate.paths": 400_000}
    )
    entry = entries["ultimate"]
    bias, paths = np.abs(entry["standard"]["pf"] - entry["white_pde"]), entry["standard"]
    assert (bias > 4 * paths["stderr"]).all()
    assert (bias < 3 * paths["stderr"] + paths["step_bias"] + entry["white_pde_error"]).all()
    assert "Shorten time.step" in warnings


def test_a_wrong_pde_is_caught_by_the_twins(monkeypatch):
    solve = white.solve_backward
    monkeypatch.setattr(white, "solve_backward", lambda *arguments: 1.5 * solve(*arguments))
    entries, warnings = run({})
    assert "disagree" in warnings
    assert "use the standard estimate" in entries["ultimate"]["notes"][0]


@pytest.mark.parametrize("changes", [{"responses.ultimate.thresholds": [4, 100]}, {"excitation.intensity": 0}])
def test_no_failures_give_a_bound_and_a_message(changes):
    entries, warnings = run(changes)
    entry = entries["ultimate"]
    assert "bound" in warnings
    assert all("none of 6,000 paths failed" in note for note in entry["notes"])
    for name in ("standard", "simple", "optimal"):
        assert all(np.isfinite(values).all() for values in entry[name].values())
        assert (entry[name]["stderr"] > 0).all()
        assert (entry[name]["pf_high"] > 2.9 / 6000).all()


def test_shards_and_workers_give_the_same_numbers(cli):
    whole = cli(STAGE, CENTRED, *SETTINGS, "--out", "whole", "--workers", 1, "--json").json
    assert cli(STAGE, CENTRED, *SETTINGS, "--out", "parts", "--shard", "2/2").status == 0
    joined = cli(STAGE, CENTRED, *SETTINGS, "--out", "parts", "--workers", 2, "--json")
    assert "there already" in joined.err
    assert joined.json[STAGE] == whole[STAGE]


def test_a_sweep_gives_an_exponent_and_its_figure(cli):
    sweep = {"control-variate.sweep": [0.1, 0.4], "responses.ultimate.thresholds": [1, 4]}
    more = [part for key, value in sweep.items() for part in ("--set", f"{key}={value}")]
    found = cli(STAGE, CENTRED, *SETTINGS, *more, "--out", "run", "--json").json[STAGE]["ultimate"]["sweep"]
    assert found["epsilon"] == [0.1, 0.2, 0.4]
    assert found["exponent"] == [pytest.approx(2, abs=4 * found["exponent_stderr"][0]), None]
    shown = section(open_results(load_case(CENTRED, QUICK | sweep), out="run"))
    blocks = shown.blocks
    assert [block.name for block in blocks if isinstance(block, Figure)] == [
        "ultimate-control-variate",
        "ultimate-sweep",
    ]
    # No path reaches the second threshold, so its estimate must carry a note wherever it stands.
    tables = [table for table in (*shown.answer, *blocks) if isinstance(table, Table) and "Pf" in table.columns]
    assert [isinstance(table.rows[1][1], Doubtful) for table in tables] == [True, True]


def test_a_velocity_is_left_out_with_a_warning():
    entries, warnings = run({"responses.speed": {"quantity": "velocity", "dof": 1, "thresholds": [1]}})
    assert list(entries) == ["ultimate"]
    assert "leaves out speed" in warnings


@pytest.mark.parametrize(
    ("setting", "key"),
    [
        ("model.dofs=2", "model.dofs"),
        ("model.spring={law: cubic, alpha: 1}", "model.spring.law"),
        ("model.initial.velocity=1", "model.initial"),
        ("model.mass={distribution: lognormal, mean: 1, cov: 0.1}", "model.mass"),
        ("excitation={type: kanai-tajimi, intensity: 1, frequency: 10, damping: 0.6}", "excitation.type"),
        ("excitation.mean=1", "excitation.mean"),
        ("responses.ultimate.quantity=velocity", "responses"),
        ("control-variate.effort=1e-5", "control-variate.effort"),
    ],
)
def test_what_it_cannot_treat_is_refused_with_another_stage(cli, setting, key):
    outcome = cli(STAGE, CENTRED, *SETTINGS, "--set", setting)
    message = " ".join(outcome.err.split())
    assert outcome.status == 2
    assert key in message
    assert "drpdee mcs" in message

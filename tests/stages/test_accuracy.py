"""simulate.accuracy: rounds of analyses until the intervals are narrow enough."""

import re

import numpy as np
import pytest
from scipy import linalg, stats

from drpdee_cli import open_results
from drpdee_cli.assembly import build_problem
from drpdee_cli.assembly.accuracy import asked_accuracy
from drpdee_cli.case.loader import case_from_data, vary
from drpdee_cli.errors import InputError
from drpdee_cli.pipeline.runner import evaluate

# A linear system whose last state is no Markov process, so that only the samples can tell its probabilities.
MATRIX = np.array([[-2.0, 0.0, 0.0], [2.0, -2.0, 0.0], [0.0, 2.0, -2.0]])
STEADY = linalg.solve_continuous_lyapunov(MATRIX, -np.diag([1.0, 0.0, 0.0]))
STD = np.sqrt((STEADY - linalg.expm(2 * MATRIX) @ STEADY @ linalg.expm(2 * MATRIX).T)[2, 2])


def lagged(scores, simulate, **changes):
    data = {
        "model": {"type": "linear", "matrix": MATRIX.tolist(), "input": [[1], [0], [0]]},
        "excitation": {"type": "white-noise", "intensity": 1},
        "time": {"duration": 2, "step": 0.02},
        "responses": {
            "y": {"quantity": "state", "dof": 3, "failure": "at-end", "thresholds": [float(STD * z) for z in scores]}
        },
        "simulate": simulate,
        "solve": {"refinement": 0.5},
    }
    return vary(case_from_data(data), changes)


def looseness(result):
    return np.maximum(result.pf_high / result.pf.clip(1e-300), result.pf / result.pf_low.clip(1e-300))[:, -1]


@pytest.mark.parametrize(
    ("method", "sampling", "score"),
    [
        ("dr-pdee", "splitting", 4.2),
        ("dr-pdee", "tilted", 3.0),
        ("dr-pdee", "plain", 2.2),
        ("dr-pdee", "amplified", 2.0),
        ("gdee", "plain", 2.2),
    ],
)
def test_rounds_go_on_until_every_interval_is_within_the_factor(method, sampling, score):
    results = evaluate(lagged([1, score], {"accuracy": 1.15, "sampling": sampling}, method=method))
    found = results.responses("solve")["y"]
    assert results.accuracy["reached"] and 1000 < results.model_runs("simulate") <= 30_000
    assert (looseness(found) <= 1.15).all()
    # Three standard errors of an estimate that just has the accuracy.
    assert np.abs(np.log(found.pf[:, -1] / (2 * stats.norm.sf([1, score])))).max() < 3 * np.log(1.15) / 1.645


def test_at_the_cap_it_says_how_many_more_would_do_and_they_do():
    capped = evaluate(lagged([2.2], {"accuracy": 1.15, "sampling": "plain", "paths": 1600}), ("simulate",))
    assert capped.model_runs("simulate") <= 1600 and not capped.accuracy["reached"]
    advised = int(re.search(r"set simulate.paths to (\d+)", " ".join(capped.warnings))[1])
    # A binomial count needs (1.645 / ln 1.15)^2 / Pf, which is 5,000.
    assert 3500 < advised < 10_000
    more = evaluate(lagged([2.2], {"accuracy": 1.15, "sampling": "plain", "paths": advised}), ("simulate",))
    assert more.accuracy["reached"]


def test_a_threshold_out_of_reach_is_settled_by_the_floor():
    results = evaluate(lagged([2, 12], {"accuracy": 1.5, "floor": 1e-5}))
    assert results.accuracy["reached"] and results.model_runs("simulate") < 5000
    assert results.responses("solve")["y"].pf_high[1, -1] < 1e-5


def test_an_exact_equation_needs_no_second_round(oscillator):
    oscillator["responses"]["x"]["thresholds"] = [1.7]
    results = evaluate(case_from_data(oscillator))
    found = results.responses("solve")["x"]
    assert found.pf[0, -1] < 1e-4 and looseness(found) <= 1.25
    assert results.values("simulate")["rounds"] == 1


def test_shards_and_workers_change_no_number_and_the_rounds_are_shown(cli, write_case):
    case = write_case(lagged([2.2], {"accuracy": 1.2, "sampling": "plain"}).origin.data)
    whole = cli("simulate", case, "--out=whole", "--json", "--workers=1")
    for shard in ("1/2", "2/2"):
        assert cli("simulate", case, "--out=parts", "--shard", shard).status == 0
    assert cli("simulate", case, "--out=parts", "--json", "--workers=2").json["accuracy"]["reached"]
    one, other = (
        open_results(case, case.parent / out).read("simulate", "pooled/y/counts") for out in ("whole", "parts")
    )
    assert np.array_equal(one["groups"], other["groups"])
    assert re.search(r"after 800 analyses, 1 of 1 intervals.*every\s+interval\s+is\s+within", whole.err, re.DOTALL)


def test_only_a_case_with_no_budget_gets_the_usual_accuracy_and_stating_one_makes_it_stale(cli, write_case):
    usual = asked_accuracy(build_problem(lagged([1], {})))
    assert (usual.factor, usual.floor, usual.cap) == (1.25, 1e-7, 30_000)
    assert asked_accuracy(build_problem(lagged([1], {"paths": 800}))) is None
    case = write_case(lagged([1], {"sampling": "plain"}).origin.data)
    assert cli("simulate", case).status == 0
    assert cli("status", case, "--json", "--set=simulate.paths=800").json["stages"]["simulate"]["state"] == "stale"


@pytest.mark.parametrize(
    ("simulate", "blamed"),
    [({"accuracy": 0.25}, "simulate.accuracy"), ({"paths": 400, "floor": 1e-6}, "simulate.floor")],
)
def test_an_accuracy_that_means_nothing_is_refused(simulate, blamed):
    with pytest.raises(InputError, match=blamed):
        evaluate(lagged([1], simulate))


def test_check_gives_a_time_only_where_it_can_know_one(cli, write_case, oscillator):
    def seconds(*settings):
        found = cli(
            "check", write_case(oscillator | {"simulate": {}, "mcs": {}}), "--json", "--workers=1", *settings
        ).json
        return {stage: cost["seconds"] for stage, cost in found["estimate"].items()}

    assert [stage for stage, time in seconds().items() if time] == ["mcs"]
    short, long = (
        seconds("--set=simulate.paths=800", "--set=mcs.paths=1e6", f"--set=time.duration={t}") for t in (40, 400)
    )
    assert long["mcs"] > 5 * short["mcs"] and long["simulate"] > 2 * short["simulate"]

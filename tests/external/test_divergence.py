"""Analyses that blow up, and large responses that do not."""

import numpy as np
import pytest
from scipy.signal import lsim

from drpdee_cli.external.divergence import diverges_at
from drpdee_cli.external.motion import Motion, Piece, TimeGrid, on_grid
from drpdee_cli.formats.records import read_record
from drpdee_cli.formats.selection import Traces

STEPS = np.arange(400.0)
SOUND, SINCE = 0.01 * np.sin(0.3 * STEPS), np.maximum(STEPS - 299, 0)

RUNAWAYS = {
    "exponential": 0.01 * np.expm1(0.12 * SINCE),
    "alternating": 0.01 * np.expm1(0.12 * SINCE) * (-1) ** STEPS,
    "swinging": 0.01 * np.expm1(0.2 * SINCE) * np.sin(0.5 * STEPS),
    "falling freely": 0.05 * SINCE**2,
    "stuck far out": 1e4 * (SINCE > 0),
    "a single spike": 1e6 * (SINCE == 1),
    "near overflow": np.expm1(7 * SINCE),
}


@pytest.mark.parametrize("name", RUNAWAYS)
def test_a_runaway_is_cut_where_it_sets_in(name):
    path = SOUND + RUNAWAYS[name]
    onset = diverges_at(np.column_stack([SOUND, path]))
    assert onset >= 300 and np.abs(path[:onset]).max() < 0.1


@pytest.mark.parametrize(
    "path",
    [
        STEPS,
        STEPS**2,
        STEPS**4 / 1e6,
        SINCE**3,
        1e6 * SOUND * (STEPS / 400) ** 2,
        500 + SOUND,
        0.001 * SINCE**2 + SOUND,
    ],
    ids=["ramp", "from rest", "gentle start", "late start", "rising envelope", "offset", "a fall of 10 m"],
)
def test_a_large_response_is_no_runaway(path):
    assert diverges_at(path[:, None]) is None


def test_an_earthquake_after_a_quiet_start_is_no_runaway_in_millimetres_wherever_it_ends(shared):
    record = read_record(shared / "records" / "NIS090.AT2")
    load = np.append(1e-6 * np.random.default_rng(0).normal(size=2000), 3 * record.values[:2000])
    for frequency in (2.0, 6.0, 12.0):
        path = 1000 * lsim(([1], [1, 0.1 * frequency, frequency**2]), load, record.step * np.arange(len(load)))[1]
        assert np.abs(path).max() > 100
        assert [end for end in range(2000, 4000, 10) if diverges_at(path[:end, None]) is not None] == []


def test_a_solvers_divergence_is_a_failed_analysis(cli, solver_case):
    fault = "rows = [(t, 30.0**(i - 12) if path == 2 and i > 12 else 0.1 * float(x)) for i, (t, x) in enumerate(rows)]"
    stopped = cli("mcs", solver_case(fault), "--set", "mcs.paths=3")
    assert stopped.status == 1 and "path 2 failed: it diverges from t = 0.65 s" in " ".join(stopped.err.split())
    counted = cli("mcs", solver_case(fault, **{"on-failure": "collapse"}), "--set", "mcs.paths=3", "--json").json
    assert counted["mcs"]["x"]["pf"] == [pytest.approx(1 / 3)] * 2


def test_a_solvers_gap_is_refused(cli, solver_case):
    outcome = cli("mcs", solver_case("del rows[5:15]"))
    assert outcome.status == 2 and "gap from 0.2 to 0.75 s" in " ".join(outcome.err.split())


def test_an_analysis_that_was_kept_is_judged_again():
    diverged = {"displacement": (SOUND + RUNAWAYS["stuck far out"])[:, None]}
    motion = Motion.judged(diverged, "", ["the times start after 0"], 0.01)
    assert (motion.reached, motion.notes) == (300, ()) and "diverges from t = 3 s" in motion.fault


def test_a_structure_that_starts_displaced_is_at_rest_there(tmp_path):
    values = np.column_stack([SOUND, SOUND - 0.5])
    piece = Piece(tmp_path, Traces(0.01 * STEPS[1:], values[1:]), 1.0)
    start = on_grid({"displacement": [piece]}, TimeGrid(0.01, 399), 2).quantities["displacement"][0]
    assert start.tolist() == [0, values[1, 1]]

"""P-delta, the springs that remember their turning points, and collapse as a result."""

import csv

import numpy as np
import pytest

from drpdee_cli.errors import InputError
from drpdee_cli.models.springs import peak_oriented, self_centring

FRAME = {"type": "chain", "dofs": 2, "mass": 2e5, "stiffness": 3e7, "damping": {"ratio": 0.05}, "heights": 3}
LEANING = FRAME | {"unit": "m", "p-delta": True, "spring": {"law": "bilinear", "hardening": 0, "yield": 0.015}}
QUAKE = {"type": "kanai-tajimi", "intensity": 0.13, "frequency": 15.6, "damping": 0.6}
DRIFT = {"quantity": "drift-ratio", "dof": 1, "thresholds": [0.02, 0.5]}


def loop(law, numbers, turns, moves=400):
    """The force at each turning point of a history of drift."""
    offset = crossing = up = down = 0.0
    found = []
    for start, end in zip([0, *turns], turns, strict=False):
        for d in np.linspace(start, end, moves + 1)[1:]:
            force, crossing = law(d, offset, crossing, up, down, numbers, range(len(numbers)))
            offset, up, down = d - force, max(up, d), max(down, -d)
        found.append(float(force))
    return found


@pytest.mark.parametrize("moves", [1, 400])
def test_the_loops_pass_through_their_corners_whatever_the_step(moves):
    # Up the backbone; unload; aim at the other side's yield; aim at the peak; unload and rejoin; fall; the floor.
    turns, numbers = [3, 1.8, 0.4, -1, 1.5, 1.2, 2.25, 6, 20], [1, 0.1, 4, 0.25, 0.3]
    assert loop(peak_oriented, numbers, turns, moves) == pytest.approx([1.2, 0, -0.5, -1, 0.6, 0.3, 0.9, 0.8, 0.3])
    turns, numbers = [3, 2.8, 1, 0.2, -2], [1, 0.1, 0.4]
    assert loop(self_centring, numbers, turns, moves) == pytest.approx([1.2, 1.0, 0.46, 0.2, -1.1])


def test_p_delta_takes_the_weight_above_over_the_height_from_each_storey(problem_of):
    tuned = {"tuned": {"type": "tuned-mass-damper", "mass": 1e4, "stiffness": 1e5, "damping": 0, "dof": 1}}
    stiffness = problem_of(LEANING | {"heights": [4, 3], "devices": tuned}, QUAKE).structure.mean.linearised()[0][0]
    upper, lower = 3e7 - 9.80665 * 2e5 / 3, 3e7 - 9.80665 * 4.1e5 / 4
    np.testing.assert_allclose(stiffness[:2, :2], [[lower + upper + 1e5, -upper], [-upper, upper]])
    with pytest.raises(InputError, match="storey 1 would lose .* cannot stand"):
        problem_of(LEANING | {"heights": 0.1}, QUAKE)
    with pytest.raises(InputError, match="add model.unit"):
        problem_of(FRAME | {"p-delta": True}, QUAKE)


def test_a_path_stops_at_the_step_in_which_it_reaches_the_limit(problem_of):
    responses = {"any": {"quantity": "largest-drift"}}
    free, limited = (
        problem_of(FRAME | more, QUAKE, 2, 0.01, responses).analyser for more in ({}, {"collapse": {"drift": 0.05}})
    )
    batch = free.batch("test", range(40))
    reached = np.abs(free.analyse(batch, np.arange(201)).value).max(axis=1) >= 0.05
    seen = limited.analyse(batch, np.array([0, 200]))
    assert 5 < reached.any(axis=0).sum() < 35
    np.testing.assert_allclose(seen.collapsed, np.where(reached.any(axis=0), 0.01 * reached.argmax(axis=0), np.inf))
    assert np.abs(seen.value[:, :2]).max() < 0.06


@pytest.mark.parametrize(
    "more",
    [{}, {"method": "gdee"}, {"simulate": {"paths": 300, "sampling": "tilted"}}],
    ids=["splitting", "gdee", "tilted"],
)
def test_collapse_has_its_own_probability_and_the_densities_are_of_those_that_stand(cli, write_case, tmp_path, more):
    case = {"model": LEANING, "excitation": QUAKE, "time": {"duration": 4, "step": 0.01}, "responses": {"r": DRIFT}}
    path = write_case(case | {"simulate": {"paths": 300}, "mcs": {"paths": 2000}} | more)
    assert [cli(stage, path).status for stage in ("simulate", "identify", "solve")] == [0, 0, 0]
    assert "collapse: probability of collapse by 4 s" in cli("mcs", path).out
    summary = cli("mcs", path, "--json").json
    found, counted = summary["solve"], summary["mcs"]
    assert 0.05 < counted["collapse"]["pf"][0] < 0.5
    assert counted["r"]["pf"][1] == counted["collapse"]["pf"][0]
    assert found["collapse"]["pf"] == pytest.approx(counted["collapse"]["pf"], rel=0.4)
    assert found["r"]["pf"] == pytest.approx(counted["r"]["pf"], rel=0.4)
    assert found["r"]["std"] == pytest.approx(counted["r"]["std"], rel=0.2)

    assert cli("export", path, "--format", "csv", "--to", "tables").status == 0
    rows = list(csv.DictReader((tmp_path / "tables" / "analyses.csv").open()))
    fallen = [row for row in rows if row["collapsed"] == "1"]
    assert all(row["r: failed at 0.5"] == row["collapsed"] for row in rows)
    assert sum(float(row["weight"]) for row in fallen) == pytest.approx(counted["collapse"]["pf"][0], rel=0.5)

"""Results that exist already: short and irregular files, and the round trip through `drpdee loads`."""

import numpy as np
import pytest
from scipy.io import loadmat

from drpdee_cli import load_case
from drpdee_cli.assembly import build_problem

TIMES = np.arange(31) / 10
STEPS = np.arange(31)


@pytest.fixture
def samples_case(write_case):
    def write(**keys):
        return write_case(
            {
                "name": "stored",
                "model": {"type": "samples", "displacement": "my [runs]/disp*.out"} | keys,
                "excitation": {"type": "white-noise", "intensity": 1},
                "time": {"duration": 3, "step": 0.1},
                "responses": {"x": {"quantity": "displacement", "dof": 1, "thresholds": [100]}},
            }
        )

    return write


@pytest.fixture
def recorder(tmp_path):
    """Twelve recorder files, in which path n moves at the speed n, and a function that writes one anew."""
    (tmp_path / "my [runs]").mkdir()

    def write(number, times=TIMES, ending=""):
        file = tmp_path / "my [runs]" / f"disp{number}.out"
        file.write_text("".join(f"{time:g} {number * time:g}\n" for time in times) + ending)
        return file

    for number in range(1, 13):
        write(number)
    return write


def read(case):
    problem = build_problem(load_case(case))
    return problem.analyser.analyse(problem.analyser.batch("simulate", range(problem.analyser.stored_paths)), STEPS)


def test_files_are_paths_in_the_order_of_their_numbers(samples_case, recorder):
    histories = read(samples_case(displacement={"file": "my [runs]/disp*.out", "scale": 0.001}))
    np.testing.assert_allclose(histories.value[:, 0], np.outer(TIMES, np.arange(1, 13)) / 1000)


def test_short_half_written_empty_and_missing_files_are_listed(cli, samples_case, recorder):
    recorder(2, TIMES[:11])
    recorder(5, TIMES[:-1], ending="3")
    recorder(7, [])
    recorder(10).unlink()
    outcome = cli("mcs", samples_case())
    assert outcome.status == 2
    for words in ("4 of 12 paths", "disp2.out", "t = 1 s", "disp5.out", "disp7.out", "disp10.out", "on-failure"):
        assert words in outcome.err
    counted = samples_case(**{"on-failure": "collapse"})
    assert cli("mcs", counted, "--json").json["mcs"]["x"]["pf"] == [pytest.approx(4 / 12)]
    np.testing.assert_allclose(read(counted).collapsed[[0, 1, 4, 6, 9]], [np.inf, 1.1, 3, 0.1, 0.1])


@pytest.mark.parametrize(
    ("times", "said"),
    [
        (np.append(0, np.geomspace(0.01, 3, 50)), "uneven"),
        (np.sort(np.append(TIMES, 1.5)), "repeated"),
        (TIMES[1:], "start after 0"),
        (np.arange(61) / 20, "step is 0.05 s"),
    ],
)
def test_irregular_times_are_resampled_with_a_warning(cli, samples_case, recorder, times, said):
    recorder(3, times)
    np.testing.assert_allclose(read(samples_case()).value[1:, 0, 2], 3 * TIMES[1:], rtol=1e-4)
    assert any(
        said in warning and "resampled" in warning for warning in cli("mcs", samples_case(), "--json").json["warnings"]
    )


def test_results_that_start_late_are_refused(cli, samples_case, recorder):
    recorder(3, TIMES + 1)
    assert "disp3.out: the results start at t = 1 s" in cli("check", samples_case()).err


def test_a_changed_file_makes_the_result_stale(cli, samples_case, recorder):
    assert cli("mcs", samples_case()).status == 0
    recorder(13)
    assert "up to date" not in cli("mcs", samples_case()).err


def test_quantities_with_different_numbers_of_paths_are_refused(cli, samples_case, tmp_path):
    np.savez(tmp_path / "a.npz", t=TIMES, x=np.ones((31, 5)), v=np.ones((31, 4)))
    case = samples_case(displacement={"file": "a.npz", "variable": "x"}, velocity={"file": "a.npz", "variable": "v"})
    assert "has 4 paths and" in cli("check", case).err


def test_loads_are_written_alike_in_every_format(cli, samples_case, tmp_path):
    case = samples_case(loads="loads", parameters={"k": {"distribution": "normal", "mean": 5, "cov": 0.1}})
    folder, paths = tmp_path / "loads", ("--set", "simulate.paths=16")
    assert cli("loads", case, *paths).status == 0
    table = np.loadtxt(folder / "load-0016.txt")
    np.testing.assert_allclose(table[:, 0], TIMES)
    for form, last_load in {
        "values": lambda: np.loadtxt(folder / "load-0016.txt"),
        "npz": lambda: np.load(folder / "loads.npz")["load"][:, -1],
        "mat": lambda: loadmat(folder / "loads.mat")["load"][:, -1],
    }.items():
        assert cli("loads", case, *paths, "--format", form).status == 0
        np.testing.assert_allclose(last_load(), table[:, 1])
    model = build_problem(load_case(case)).analyser
    drawn = model.values(model.batch("simulate", range(16)))[:, 0]
    np.testing.assert_allclose(np.loadtxt(folder / "parameters.csv", delimiter=",", skiprows=1)[:, 1], drawn)


def test_results_are_never_paired_with_other_loads(cli, samples_case, recorder):
    case, paths = samples_case(loads="loads"), ("--set", "simulate.paths=16")
    assert "drpdee loads" in cli("check", case).err
    assert cli("loads", case, *paths).status == 0
    assert "4 of 16 paths" in cli("check", case).err
    for number in range(13, 17):
        recorder(number)
    assert cli("mcs", case).status == 0
    assert "is not what the case gives now" in cli("mcs", case, "--set", "seed=2").err
    assert "holds other loads" in cli("loads", case, *paths, "--set", "seed=2").err
    assert cli("loads", case, "--set", "simulate.paths=20").status == 0


@pytest.mark.parametrize(("skew", "status"), [(0.0, 0), (0.3, 2)])
def test_a_declared_symmetry_is_tested(cli, samples_case, tmp_path, skew, status):
    amplitude = np.random.default_rng(1).normal(size=400)
    motion = np.outer(np.sin(TIMES), amplitude)
    np.savez(
        tmp_path / "x.npz", t=TIMES, x=motion + skew * (motion**2 - (motion**2).mean(axis=1, keepdims=True)) + skew
    )
    soil = "excitation={type: kanai-tajimi, intensity: 1, frequency: 5, damping: 0.5}"
    outcome = cli("simulate", samples_case(displacement="x.npz", symmetric=True), "--set", soil)
    assert outcome.status == status
    assert ("declared symmetric" in outcome.err) == bool(skew)
    assert cli("simulate", samples_case(displacement="x.npz"), "--set", soil).status == 0

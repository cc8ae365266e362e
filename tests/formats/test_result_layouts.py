"""Results whose units, labels, step numbers or gaps could be misread."""

import h5py
import numpy as np
import pytest

from drpdee_cli.errors import InputError
from drpdee_cli.formats.histories import SeriesChoice, read_analysis, read_paths
from tests.formats.layouts import columns, shaking

T, N = 0.05 * np.arange(41), np.arange(41)
PATHS = np.array([shaking(41, seed, 0.02) for seed in range(4)]).round(6)
METRES = {"lengths": ("m",)}


@pytest.fixture
def stage(cli, faults):
    def run(name, *sets, command="mcs"):
        sets = (f"model.displacement.file={faults / 'results' / name}", *sets)
        return cli(
            command, faults / "results" / "case.yaml", "--out", "out", "--json", *(f"--set={one}" for one in sets)
        )

    return run


@pytest.mark.parametrize(
    ("name", "sets", "pf"),
    [
        ("clean.csv", [], 0.1),
        ("mm.csv", ["model.displacement.scale=0.001"], 0.1),
        ("mm.csv", ["model.unit=m"], 0.1),
        ("mm.csv", ["model.unit=cm", "responses.top.thresholds=[3]"], 0.1),
        ("mm.csv", ["responses.top.unit=mm", "responses.top.thresholds=[30]"], 0.1),
        ("labels.csv", ["model.displacement.columns=[3]", "responses.top.thresholds=[0.015]"], 1),
        ("times-in-row.csv", ["model.displacement.step=0.05"], 0.1),
        ("step-numbers.csv", ["model.displacement.step=0.05"], 0.1),
    ],
)
def test_samples_that_are_read(stage, name, sets, pf):
    assert stage(name, *sets).json["mcs"]["top"]["pf"] == [pytest.approx(pf)]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("mm.csv", ["are in mm", "scale: 0.001"]),
        ("step-numbers.csv", ["step numbers", "`step`"]),
        ("gap.csv", ["line 8", "gap from 0.25 to 1.75 s"]),
        ("envelope-*.out", ["OpenSees envelope", "`Node`"]),
    ],
)
def test_samples_that_are_refused(stage, name, words):
    outcome = stage(name)
    assert outcome.status == 2
    assert all(word in " ".join(outcome.err.split()) for word in words), outcome.err


@pytest.mark.parametrize("name", ["diverged.csv", "diverged-slowly.csv", "diverged-far.csv"])
def test_a_path_that_diverges_is_a_failed_analysis(stage, name):
    refused = stage(name, command="run")
    assert refused.status == 2 and "path 11: it diverges from t = 1.55 s" in " ".join(refused.err.split())
    counted = stage(name, "model.on-failure=collapse").json
    assert counted["mcs"]["top"]["pf"] == [pytest.approx(0.15)]
    assert any("1 of 20" in warning for warning in counted["warnings"])


def table(heading, *series):
    return heading + "\n" * bool(heading) + columns(*series, form="{:.9g}", separator=",")


def labelled(text, label, place):
    rows = [line.split(",") for line in text.splitlines()]
    return "".join(",".join([*row[:place], label, *row[place:]]) + "\n" for row in rows)


CONVERTED = {"lengths": ("m",), "convert_to": "m"}
READ = {
    "units in a row": (table("t,a,b,c,d\ns,cm,cm,cm,cm", T, *100 * PATHS), CONVERTED),
    "units after the names": (table("t,a_mm,b_mm,c_mm,d_mm", T, *1000 * PATHS), CONVERTED),
    "units in a title": (table("Roof displacements in inches", T, *PATHS / 0.0254), CONVERTED),
    "names that are no units": (table("t,g,m,in,x_in", T, *PATHS), CONVERTED),
    "labels in between": (labelled(table("t,a,b,c,d", T, *PATHS), "ok", 2), {"columns": [2, 4, 5, 6]}),
    "an index": (table(",t,a,b,c,d", N, T, *PATHS), {"columns": [3, 4, 5, 6]}),
    "times in a column, with step": (table("", T, *PATHS), {"step": 0.05}),
    "step numbers in a row": (table("", *np.vstack([N, PATHS]).T), {"step": 0.05}),
    "paths numbered in rows": (table("", np.arange(1, 5), *PATHS.T), {"step": 0.05, "paths_in": "rows"}),
    "step numbers from 1": (table("", N + 1, *PATHS), {"step": 0.05}),
    "every tenth step": (table("Increment,a,b,c,d", 10 * N, *PATHS), {"step": 0.05}),
    "step numbers beside times": (table("step,time,a,b,c,d", N, T, *PATHS), {}),
    "each path with its times": (table("", *(one for path in PATHS for one in (T, path))), {}),
}


@pytest.mark.parametrize("name", READ)
def test_variations_that_are_read(saved, name):
    text, keys = READ[name]
    (traces,) = read_paths(saved(text), SeriesChoice((0.05, 40), **keys), 1)
    np.testing.assert_allclose(traces.times, T)
    np.testing.assert_allclose(traces.values, PATHS.T, rtol=1e-8)


def without(*rows):
    return np.delete(np.vstack([T, PATHS]), np.r_[rows], axis=1)


ENVELOPE = np.array([PATHS.min(axis=1), PATHS.max(axis=1), np.abs(PATHS).max(axis=1)])
REFUSED = {
    "a unit in a remark": (table("# units: cm", T, *PATHS), METRES, "in cm.*scale: 0.01"),
    "accelerations in g": (table("t,a (g)", T, PATHS[0]), METRES, "in g.*scale: 9.80665"),
    "mixed units": (table("t,a [m],b [mm]", T, *PATHS[:2]), {}, "different units"),
    "mixed quantities": (table("t,x [m],v [m/s]", T, *PATHS[:2]), {}, "different units"),
    "a column of labels": (labelled(table("t,a", T, PATHS[0]), "ok", 1), {"columns": [2]}, "column 2 holds labels"),
    "a mean": (table("t,a,b,mean", T, *PATHS[:3]), {}, "'mean' is a statistic"),
    "times at another step": (table("", *np.vstack([2 * T, PATHS]).T), {"step": 0.05}, "first row holds times"),
    "times as a path": (table("", *np.vstack([T, PATHS]).T), {"step": 0.05, "columns": [1]}, "first row holds times"),
    "unnamed step numbers": (table("", N, *PATHS), {}, "step numbers"),
    "step numbers named t": (table("t,a,b,c,d", N, *PATHS), {}, "step numbers"),
    "unnamed milliseconds": (table("", 1000 * T, *PATHS), {}, "not the seconds"),
    "a short gap": (table("", *without(20, 21, 22)), {}, "line 21: there is a gap from 0.95 to 1.15 s"),
    "two gaps": (table("", *without(slice(5, 15), slice(16, 30))), {}, "gap from 0.2 to 0.75"),
    "a gap along a row": (table("", *without(slice(1, 30)).T), {}, "gap from 0 to 1.5"),
    "a gap in step numbers": (table("step,a", np.r_[:9, 30:41], PATHS[0, :20]), {"step": 0.05}, "gap from 0.4 to 1.5"),
    "an envelope without times": (table("", *ENVELOPE.T), {"step": 0.05}, "envelope"),
    "an envelope of two dofs": ("0.4 -2 1.1 -1\n0.9 1 0.3 3\n0.4 2 0.3 3\n", {}, "envelope"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_variations_that_are_refused(saved, name):
    text, keys, message = REFUSED[name]
    with pytest.raises(InputError, match=f"file.txt.*{message}"):
        read_paths(saved(text), SeriesChoice((0.05, 40), **keys), 1)


@pytest.mark.parametrize(
    "times",
    [
        np.append(0, np.geomspace(1e-4, 2, 25)),
        np.union1d(T, 1 + np.arange(500) / 10_000),
        np.sort(np.r_[0, np.random.default_rng(0).uniform(0, 2, 100), 2]),
        np.r_[T, 9, 9.05],
        np.arange(3.0),
    ],
    ids=["growing steps", "subdivided steps", "random steps", "a gap after the end", "whole seconds"],
)
def test_steps_that_are_no_gap(saved, times):
    traces = read_analysis(saved(table("", times, np.sin(times))), SeriesChoice((0.01, 200)))
    np.testing.assert_allclose(traces.times, times, rtol=1e-8)


def test_binary_files_have_the_same_faults(save_arrays, tmp_path):
    times, *paths = without(slice(10, 30))
    with pytest.raises(InputError, match="gap from 0.45 to 1.5"):
        read_paths(save_arrays(t=times, x=np.array(paths)), SeriesChoice((0.05, 40)), 1)
    (traces,) = read_paths(save_arrays(x=np.vstack([T, PATHS])), SeriesChoice((0.05, 40), step=0.05), 1)
    np.testing.assert_array_equal(traces.values, PATHS.T)
    with h5py.File(tmp_path / "mm.h5", "w") as file:
        file.update({"t": T, "x": 1000 * PATHS})
        file["x"].attrs["units"] = "mm"
    with pytest.raises(InputError, match="in mm"):
        read_paths(tmp_path / "mm.h5", SeriesChoice((0.05, 40), **METRES), 1)

"""Response histories in text and binary files."""

import tracemalloc

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from drpdee_cli.errors import InputError
from drpdee_cli.formats.histories import SeriesChoice, read_analysis, read_paths

GRID = (0.1, 6)
TIMES = np.arange(7) / 10
VALUES = np.random.default_rng(1).normal(size=(7, 4)).round(6)


def assert_read(traces, times=TIMES, values=VALUES):
    np.testing.assert_allclose(traces.times, times)
    np.testing.assert_array_equal(traces.values, values)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_binary_formats_with_paths_in_rows_or_columns(save_arrays, turn):
    assert_read(*read_paths(save_arrays(t=TIMES, x=turn(VALUES)), SeriesChoice(GRID), 1))
    assert_read(*read_paths(save_arrays(x=turn(VALUES)), SeriesChoice(GRID, step=0.1), 1))
    assert_read(*read_paths(save_arrays(x=turn(np.column_stack([TIMES, VALUES]))), SeriesChoice(GRID), 1))
    assert_read(read_analysis(save_arrays(time=TIMES, x=turn(VALUES), v=VALUES), SeriesChoice(GRID, variable="x")))


def test_a_square_array_needs_its_orientation_stated(save_arrays):
    square = np.random.default_rng(2).normal(size=(7, 7))
    path = save_arrays(t=TIMES, x=square)
    with pytest.raises(InputError, match="paths-in: rows"):
        read_paths(path, SeriesChoice(GRID), 1)
    assert_read(*read_paths(path, SeriesChoice(GRID, paths_in="rows"), 1), values=square.T)
    assert_read(*read_paths(path, SeriesChoice(GRID, paths_in="columns"), 1), values=square)


def test_an_array_with_an_axis_of_dofs(save_arrays):
    first, second = read_paths(save_arrays(t=TIMES, x=np.stack([VALUES.T, -VALUES.T], axis=-1)), SeriesChoice(GRID), 2)
    assert_read(first)
    assert_read(second, values=-VALUES)


def test_arrays_in_groups_and_structures(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"t": 5 * TIMES, "run/t": TIMES, "run/x": VALUES})
    assert_read(*read_paths(tmp_path / "a.h5", SeriesChoice(GRID, variable="/run/x"), 1))
    savemat(tmp_path / "a.mat", {"run": {"t": TIMES, "x": VALUES}})
    assert_read(*read_paths(tmp_path / "a.mat", SeriesChoice(GRID, variable="run/x", time="run/t"), 1))


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
@pytest.mark.parametrize("separator", [",", " ", ";"])
def test_text_with_paths_in_rows_or_columns(tmp_path, turn, separator):
    np.savetxt(tmp_path / "timed", turn(np.column_stack([TIMES, VALUES])), "%.6f", separator)
    assert_read(*read_paths(tmp_path / "timed", SeriesChoice(GRID), 1))
    np.savetxt(tmp_path / "bare", turn(VALUES), "%.6f", separator)
    assert_read(*read_paths(tmp_path / "bare", SeriesChoice(GRID, step=0.1), 1))


@pytest.mark.parametrize("heading", ["time,1,2,3,4", "0,1,2,3,4", "t (s),path 1,path 2,path 3,path 4"])
def test_numbered_headings_are_not_read_as_values(tmp_path, heading):
    np.savetxt(tmp_path / "x.csv", np.column_stack([TIMES, VALUES]), "%.6f", ",", header=heading, comments="")
    assert_read(*read_paths(tmp_path / "x.csv", SeriesChoice(GRID), 1))


def test_a_data_frame_of_paths_in_rows_under_their_times(tmp_path):
    rows = [["path", *TIMES], *([number, *path] for number, path in enumerate(VALUES.T))]
    (tmp_path / "x.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    assert_read(*read_paths(tmp_path / "x.csv", SeriesChoice(GRID), 1))


def test_columns_by_name_or_number(tmp_path):
    (tmp_path / "out").write_text("Disp (m)  Time (s)  Vel (m/s)\n1 0 5\n2 0.1 6\n")
    assert_read(read_analysis(tmp_path / "out", SeriesChoice(GRID, ["vel", 1])), [0, 0.1], [[5, 1], [6, 2]])
    with pytest.raises(InputError, match="no column is named 'acc'.*'Vel"):
        read_analysis(tmp_path / "out", SeriesChoice(GRID, ["acc"]))


def test_a_recorder_without_times_starts_after_the_first_step(tmp_path):
    np.savetxt(tmp_path / "out", VALUES[1:], "%.6f")
    assert_read(read_analysis(tmp_path / "out", SeriesChoice(GRID, step=0.1)), TIMES[1:], VALUES[1:])
    with pytest.raises(InputError, match="line .: the time goes back.*holds no times"):
        read_analysis(tmp_path / "out", SeriesChoice(GRID))


@pytest.mark.parametrize("last", ["0.3", "0.3 ", "0.3 -", "0.3 1.2e-", "0.3 4.25"])
def test_a_half_written_last_row_is_left_out(tmp_path, last):
    (tmp_path / "out").write_text("".join(f"{i / 100} {i * 1.1e-7:g}\n" for i in range(30)) + last)
    assert read_analysis(tmp_path / "out", SeriesChoice(GRID)).times[-1] == 0.29


def test_two_analyses_in_one_file_are_refused_with_the_line(tmp_path):
    (tmp_path / "out").write_text("0.1 1\n0.2 2\n\n0.1 1\n0.2 2\n")
    with pytest.raises(InputError, match="out, line 4: the time goes back"):
        read_analysis(tmp_path / "out", SeriesChoice(GRID))


def test_a_path_may_stop_but_not_resume(tmp_path):
    (tmp_path / "x.csv").write_text("t,a,b\n0,1,1\n0.1,2,\n0.2,3,\n")
    assert_read(*read_paths(tmp_path / "x.csv", SeriesChoice(GRID), 1), TIMES[:3], [[1, 1], [2, np.nan], [3, np.nan]])
    (tmp_path / "x.csv").write_text("t,a,b\n0,1,1\n0.1,,2\n0.2,3,3\n")
    with pytest.raises(InputError, match="line 3: series 1"):
        read_paths(tmp_path / "x.csv", SeriesChoice(GRID), 1)


@pytest.mark.parametrize("text", ["t,a,b\n0,1,\n0.1,2,\n", "0 1 nan\n0.1 2 nan\n", "t,a,b,note\n0,1,,x\n0.1,2,,\n"])
def test_a_path_without_any_value_is_not_dropped(tmp_path, text):
    (tmp_path / "x.csv").write_text(text)
    assert_read(*read_paths(tmp_path / "x.csv", SeriesChoice(GRID), 1), TIMES[:2], [[1, np.nan], [2, np.nan]])


def test_a_large_table_costs_less_than_twice_its_numbers(tmp_path):
    row = ",".join(["-1.234567890e-02"] * 200)
    (tmp_path / "x.csv").write_text("".join(f"{i},{row}\n" for i in range(4000)))
    tracemalloc.start()
    (traces,) = read_paths(tmp_path / "x.csv", SeriesChoice((1, 3999)), 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert traces.values.shape == (4000, 200)
    assert peak < 2 * traces.values.nbytes


def test_public_recorder_file(shared):
    traces = read_analysis(shared / "records" / "DFree.out", SeriesChoice((0.005, 6999)))
    assert (len(traces.times), traces.times[0], traces.times[-1]) == (6999, 0.005, 34.995)
    assert np.abs(traces.values).max(axis=0).tolist() == [2.47889, 0, 0.0206236]

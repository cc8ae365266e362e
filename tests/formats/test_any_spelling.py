"""Properties of every reader: a spelling does not change the numbers, and damage never crashes it."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from drpdee_cli.errors import InputError
from drpdee_cli.formats.histories import SeriesChoice, read_analysis, read_paths
from drpdee_cli.formats.matrices import read_matrix
from drpdee_cli.formats.records import read_record

repeatably = settings(derandomize=True, deadline=None, database=None, max_examples=120)
numbers = st.floats(-1e4, 1e4, allow_subnormal=False)


def tables(rows, columns):
    return arrays(float, st.tuples(st.integers(*rows), st.integers(*columns)), elements=numbers)


@st.composite
def spellings(draw):
    """A function that saves a table with its column names in one of the ways that programs do."""
    separator, decimal = draw(st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]))
    form = draw(st.sampled_from(["{:.9e}", "{:.9E}", "{:+.9e}", "{!r}", "{:.14f}", '"{:.9e}"', "  {:.9e}"]))
    title = draw(st.sampled_from([[], ["Frame à 3 étages", ""], ["# made on 2024-01-02, 10:30"]]))
    named, trailing, blank, last_end = (draw(st.booleans()) for _ in range(4))
    line_end = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "mac-roman"]))

    def save(table, names):
        rows = [separator.join(form.format(value).replace(".", decimal) for value in row) for row in table.tolist()]
        rows[1:1] = [""] * blank
        lines = [line + separator * trailing for line in [separator.join(names)] * named + rows]
        return (line_end.join(title + lines) + line_end * last_end).encode(encoding)

    return save


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("spellings") / "table.txt"


def assert_same(read, written):
    np.testing.assert_allclose(read, written, rtol=1e-9, atol=1e-14)


def timed(table):
    return np.column_stack([0.02 * np.arange(len(table)), table])


@repeatably
@given(tables((2, 5), (2, 5)), spellings())
def test_matrices(file, matrix, save):
    file.write_bytes(save(matrix, list("abcde"[: matrix.shape[1]])))
    assert_same(read_matrix(file), matrix)


@repeatably
@given(tables((3, 15), (1, 1)), spellings())
def test_records(file, values, save):
    file.write_bytes(save(timed(values), ["time", "acceleration"]))
    record = read_record(file, "m/s2")
    assert record.step == pytest.approx(0.02)
    assert_same(record.values, values[:, 0])


@repeatably
@given(tables((3, 15), (1, 4)), spellings())
def test_histories(file, values, save):
    file.write_bytes(save(timed(values), ["time", *"abcd"[: values.shape[1]]]))
    selection = SeriesChoice((0.02, len(values) - 1))
    assert_same(read_analysis(file, selection).values, values)
    assert_same(read_paths(file, selection, 1)[0].values, values)


FRAGMENTS = [*'0123456789.,;\t \n\n\n-+eD"#', "1.5", "1e999", "nan", "time", "acc", "NPTS=", "DT=", "UNITS: g", "٣"]


@settings(repeatably, max_examples=400)
@given(st.lists(st.sampled_from(FRAGMENTS), max_size=40), st.sampled_from([None, 0.1]))
def test_any_text_is_read_or_refused(file, fragments, step):
    file.write_text("".join(fragments), encoding="utf-8")
    with contextlib.suppress(InputError):
        assert np.isfinite(read_matrix(file)).all()
    with contextlib.suppress(InputError):
        assert np.isfinite(read_record(file, "g", step).values).all()
    with contextlib.suppress(InputError):
        traces = read_analysis(file, SeriesChoice((0.1, 3), step=step))
        assert len(traces.times) == len(traces.values)
    with contextlib.suppress(InputError):
        (traces,) = read_paths(file, SeriesChoice((0.1, 3), step=step), 1)
        assert len(traces.times) == len(traces.values)

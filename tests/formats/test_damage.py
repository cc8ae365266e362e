"""Properties of every layout: it reads back equal, and once cut short or damaged it reads rightly or is refused."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drpdee_cli.errors import InputError
from drpdee_cli.formats.histories import SeriesChoice, read_paths
from drpdee_cli.formats.matrices import read_matrix
from drpdee_cli.formats.records import read_record
from tests.formats import layouts

repeatably = settings(derandomize=True, deadline=None, database=None, max_examples=200)
# Each writer, how many components it takes, and the rounding of its format in cm/s².
RECORDS = [
    *((write, 3, 0.006) for write in (layouts.knet, layouts.csmip, layouts.cosmos, layouts.geonet)),
    *((write, 3, 0.001) for write in (layouts.afad, layouts.cwb)),
    *((write, 1, 0.006) for write in (layouts.smc, layouts.peer, layouts.esm, layouts.counted, layouts.pairs)),
]
MATRICES = [
    layouts.matrix_market,
    lambda matrix: layouts.matrix_market(matrix, listed=False),
    lambda matrix: layouts.matrix_market(matrix, symmetric=False).replace("e+", "D+"),
    layouts.abaqus,
    layouts.triplets,
    lambda matrix: layouts.columns(*matrix, form="{:.9e}"),
]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "file.txt"


@st.composite
def records(draw):
    """A file's text, and a check that reading it gives what was written. So are `matrices` and `tables`."""
    write, count, rounding = draw(st.sampled_from(RECORDS))
    points, seed, step = draw(st.integers(25, 70)), draw(st.integers(0, 999)), draw(st.sampled_from([0.005, 0.02]))
    components = [layouts.shaking(points, seed + place, draw(st.floats(5, 900))) for place in range(count)]
    components, chosen = [values - values.mean() for values in components], draw(st.integers(1, count))

    def check(file, whole):
        record = read_record(file, component=chosen)
        assert record.step == pytest.approx(step)
        np.testing.assert_allclose(100 * record.values, components[chosen - 1], atol=rounding)

    return write(components, step), check


@st.composite
def matrices(draw):
    size, rng = draw(st.integers(3, 7)), np.random.default_rng(draw(st.integers(0, 999)))
    lower = np.tril(rng.normal(size=(size, size)) * (rng.random((size, size)) < 0.7), -1)
    matrix = (lower + lower.T + np.diag(rng.uniform(5, 9, size))) * 10.0 ** draw(st.integers(-3, 9))
    write = draw(st.sampled_from(MATRICES))

    def check(file, whole):
        found = read_matrix(file)
        # A list without a count that ends early is a smaller matrix, or lacks entries: the model refuses those.
        if not whole and (found.shape != matrix.shape or not found.diagonal().all()):
            return
        np.testing.assert_allclose(found, matrix, rtol=1e-9)

    return write(matrix), check


@st.composite
def tables(draw):
    count, seed = draw(st.integers(1, 4)), draw(st.integers(0, 999))
    times, paths = 0.05 * np.arange(30), np.array([layouts.shaking(30, seed + path, 0.02) for path in range(count)])
    separator, numbered = draw(st.sampled_from(",;\t ")), draw(st.booleans())
    unit, factor = draw(st.sampled_from([("m", 1), ("mm", 1000)]))
    heading = separator.join(["step" if numbered else "time", *(f"p{path}[{unit}]" for path in range(count))])
    body = layouts.columns(np.arange(30) if numbered else times, *factor * paths, form="{:.8e}", separator=separator)
    choice = SeriesChoice((0.05, 29), step=0.05 if numbered else None, lengths=("m",), convert_to="m")

    def check(file, whole):
        (traces,) = read_paths(file, choice, 1)
        # A path that ends early is refused or counted as a collapse by the model.
        rows, known = len(traces.times), np.isfinite(traces.values)
        if not whole and rows < 3:
            return
        assert not whole or (rows == 30 and known.all())
        np.testing.assert_allclose(traces.times, times[:rows])
        np.testing.assert_allclose(traces.values[known], paths.T[:rows][known], rtol=1e-8)

    return f"{heading}\n{body}", check


files = st.one_of(records(), records(), matrices(), tables())


def read_or_refused(file, text, check):
    file.write_text(text)
    try:
        check(file, whole=False)
    except InputError as error:
        assert str(error).startswith(str(file))


@repeatably
@given(files, st.sampled_from(["\n", "\r\n"]), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]), st.booleans())
def test_a_file_reads_back_equal(file, written, line_end, encoding, ended):
    text, check = written
    file.write_bytes((text if ended else text.rstrip()).replace("\n", line_end).encode(encoding))
    check(file, whole=True)


@repeatably
@given(files, st.data())
def test_a_file_that_is_cut_short_gives_no_other_number(file, written, data):
    text, check = written
    lost = data.draw(st.integers(1, 30) | st.integers(1, len(text)))
    read_or_refused(file, text[:-lost], check)


@repeatably
@given(files, st.data(), st.sampled_from(["", "*****", "NaN", "#REF!", "1.2.3", "1.5e", "12x4", "-"]))
def test_a_damaged_cell_gives_no_other_number(file, written, data, damage):
    text, check = written
    rows = (row for row in re.finditer(r"^[-+.,;\deED \t]+$", text, re.MULTILINE))
    number = re.compile(r"-?\d+(?:\.\d+)?(?:[eED][+-]\d+)?")
    start, end = data.draw(
        st.sampled_from([cell.span() for row in rows for cell in number.finditer(text, *row.span())])
    )
    read_or_refused(file, text[:start] + damage.rjust(end - start) + text[end:], check)

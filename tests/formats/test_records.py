"""Ground-motion records, in every layout that providers and spreadsheets give them."""

import numpy as np
import pytest

from drpdee_cli.errors import InputError
from drpdee_cli.formats.records import read_record

G = 9.80665
SIX = [0.001, -0.002, 0.003, -0.004, 0.005, 0.0006]
SIX_LINES = "   .1000E-02  -.2000E-02   .3000E-02  -.4000E-02   .5000E-02\n   .6000E-03\n"
PEER = "PEER NGA STRONG MOTION DATABASE RECORD\nKOBE 01/16/95 2046, 090\nACCELERATION TIME SERIES IN UNITS OF G\n"
CLEAN = "0,0\n0.02,-0.0063\n0.04,0.00364\n0.06,1.25\n"
WAVE = np.sin(0.2 * np.arange(300))


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8", **keys):
        (tmp_path / "record.txt").write_bytes(text.encode(encoding))
        return read_record(tmp_path / "record.txt", **keys)

    return call


@pytest.mark.parametrize("count_line", ["NPTS= 6, DT= .0100 SEC", "6 0.0100 NPTS, DT", "NPTS=    6, dt=  0.01 SEC,  "])
@pytest.mark.parametrize("extra", ["", "FILTER POINTS: HP=0.1 Hz LP=40.0 Hz\n\n"])
def test_peer_headings_in_both_styles_on_any_line(read, count_line, extra):
    record = read(f"{PEER}{extra}{count_line}\n{SIX_LINES}")
    assert (record.points, record.step, record.unit) == (6, 0.01, "g")
    np.testing.assert_allclose(record.values, np.multiply(SIX, G))
    assert record.peak == pytest.approx(0.005 * G)


@pytest.mark.parametrize("per_line", [1, 2, 3, 4, 8])
def test_a_counted_record_may_have_any_number_of_values_a_line(read, per_line):
    lines = [" ".join(map(str, SIX[i : i + per_line])) for i in range(0, 6, per_line)]
    np.testing.assert_allclose(read(f"{PEER}6 0.01 NPTS, DT\n" + "\n".join(lines)).values / G, SIX)


def test_zeros_that_fill_the_last_line_are_not_part_of_the_record(read):
    assert read(f"{PEER}NPTS= 6, DT= .01\n{SIX_LINES.rstrip()} 0. 0. 0. 0.\n").points == 6


def test_fortran_and_windows_spellings_of_numbers(read):
    record = read("-.18E-03 .12E-02-.34E-02 1.0D-03 1.2e-003\n", unit="m/s2", step=0.01)
    assert record.values.tolist() == [-0.00018, 0.0012, -0.0034, 0.001, 0.0012]


def test_esm_heading_gives_step_count_and_unit(read):
    keys = [f"KEY_{number}: {number / 7 if number % 3 else ''}" for number in range(55)]
    keys[20:20] = ["SAMPLING_INTERVAL_S: 0.005000", "NDATA: 3", "USER1: ", "UNITS: cm/s^2", "PGA_CM/S^2: -2.5"]
    heading = "\n".join(keys) + "\nDATA_TYPE: ACCELERATION\nMAGNITUDE_W: 6.1\n"
    record = read(heading + "1.0\n-2.5\n0.5\n")
    assert (record.points, record.step, record.unit) == (3, 0.005, "cm/s2")
    np.testing.assert_allclose(record.values, [0.01, -0.025, 0.005])
    with pytest.raises(InputError, match="cut short"):
        read(heading + "1.0\n-2.5\n")


@pytest.mark.parametrize(
    "text",
    [
        f"{PEER}NPTS= 7, DT= .01\n{SIX_LINES}",
        f"{PEER}NPTS= 6, DT= .01\n{SIX_LINES[:-3]}",
        f"{PEER}NPTS= 150, DT= .01\n" + "".join(f"{value:.6E}\n" for value in WAVE[:150] / 100)[:-7],
        CLEAN + "0.08",
        CLEAN + "0.08,1.2e-",
    ],
)
def test_a_file_that_is_cut_short_is_refused(read, text):
    with pytest.raises(InputError, match="record.txt.*cut short"):
        read(text, unit="g")


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", "   ").replace(".", ","),
        '"0","0"\n"0,02","-0,0063"\n"0,04","0,00364"\n"0,06","1,25"\n',
        "0;0\n0,02;-0,0063\n0.04;3.64E-03\n0,06;1,25\n",
        "0\t\t0\n0.02\t-0.0063\n0.04\t\t0.00364\n0.06\t1.25\n",
        "El Centro 1940, N-S\nRecorded 1940-05-19\n\n" + CLEAN,
        "sep=,\nTime (s),Beschleunigung (g)\n" + CLEAN,
        "time,acc\ns,g\n" + CLEAN,
        "# time acc\n" + CLEAN.replace(",", " ") + "*** End of data ***\n",
        CLEAN.replace("\n", "\n\n") + ",\n,\n",
        CLEAN.replace("\n", ",\r\n"),
        CLEAN.replace("-", "\u2212").rstrip(),
        ",time,acc\n0,0,0\n1,0.02,-0.0063\n2,0.04,0.00364\n3,0.06,1.25\n",
        "acc,note,time\n0,start,0\n-0.0063,,0.02\n0.00364,,0.04\n1.25,peak,0.06\n",
        "t (ms),velocity,acceleration\n0,1,0\n20,1,-0.0063\n40,1,0.00364\n60,1,1.25\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_spreadsheet_spellings_read_as_the_clean_file(read, text, encoding):
    record = read(text, encoding, unit="g")
    assert (record.step, record.notes) == (0.02, ())
    np.testing.assert_allclose(record.values / G, [0, -0.0063, 0.00364, 1.25])


def test_one_column_of_decimal_commas_is_not_two_columns(read):
    assert read("0,5\n-0,0063\n1,25\n", unit="m/s2", step=0.1).values.tolist() == [0.5, -0.0063, 1.25]


@pytest.mark.parametrize(("label", "unit"), [("a (m/s²)", "m/s2"), ("acc [gal]", "cm/s2"), ("acc_g", "g")])
def test_the_unit_in_a_column_heading_is_used(read, label, unit):
    assert read(f"time,{label}\n{CLEAN}", "cp1252").unit == unit


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (CLEAN, {}, "excitation.unit"),
        (SIX_LINES, {"unit": "g"}, "excitation.step"),
        (f"time,acc (g)\n{CLEAN}", {"unit": "m/s2"}, "states the unit g, but excitation.unit"),
        (CLEAN, {"unit": "g", "step": 0.01}, "step of 0.02 s, but excitation.step"),
        (f"VELOCITY TIME SERIES IN UNITS OF CM/S\nNPTS= 6, DT= .01\n{SIX_LINES}", {}, "velocity"),
        (f"time,x (cm)\n{CLEAN}", {"unit": "g"}, "in cm"),
        (CLEAN + CLEAN, {"unit": "g"}, "line 5: the time goes back"),
        ("time,acc\nn/a,0\n" + CLEAN[4:], {"unit": "g"}, "line 2: 'n/a'"),
        ("time,acc\n,0\n" + CLEAN[4:], {"unit": "g"}, "line 2: column 1 is empty"),
        (CLEAN.replace("0.00364", "#DIV/0!"), {"unit": "g"}, "line 3"),
        (CLEAN.replace("0.00364", ""), {"unit": "g"}, "line 3"),
        ("0.1\nNaN\n0.2\n", {"unit": "g", "step": 1}, "line 2"),
        ("1 2 3 4\n1 2 3\n1 2 3 4\n", {"unit": "g", "step": 1}, "line 2: has 3 values"),
        ("0.1\n0.3\nvelocity\n0.2\n", {"unit": "g", "step": 1}, "line 3"),
        ("0 1 2\n0.1 4 1\n0.2 1 5\n", {"unit": "g"}, "has 2 components: 1, 2"),
        ("".join(f"{a} {-2 * a} {a**2}\n" for a in WAVE), {"unit": "g", "step": 1}, "has 3 components"),
        ("", {}, "no rows of numbers"),
    ],
)
def test_what_cannot_be_read_with_certainty_is_refused(read, text, keys, message):
    with pytest.raises(InputError, match=f"record.txt.*{message}"):
        read(text, **keys)


@pytest.mark.parametrize("per_line", [2, 3, 5, 8])
def test_bare_values_are_read_row_by_row(read, per_line):
    text = "".join(" ".join(map(str, WAVE[i : i + per_line])) + "\n" for i in range(0, len(WAVE), per_line))
    np.testing.assert_array_equal(read(text, unit="m/s2", step=0.01).values, WAVE)


@pytest.mark.parametrize(
    ("text", "values", "said"),
    [
        ("0 0\n0.1 1\n0.15 1.5\n0.3 3\n", [0, 1, 2, 3], "uneven"),
        ("0 0\n0.1 9\n0.1 1\n0.2 2\n", [0, 1, 2], "repeated"),
        ("5 1\n5.1 2\n5.2 3\n", [1, 2, 3], "start at 5 s"),
    ],
)
def test_irregular_times_are_resampled_with_a_note(read, text, values, said):
    record = read(text, unit="m/s2", grid=0.1)
    assert record.step == pytest.approx(0.1)
    np.testing.assert_allclose(record.values, values)
    assert said in record.notes[0]


def test_times_that_start_one_step_in_are_ordinary(read):
    record = read("0.1 1\n0.2 2\n0.3 3\n", unit="m/s2")
    assert (record.values.tolist(), record.notes) == ([0, 1, 2, 3], ())


@pytest.mark.parametrize(
    ("name", "keys", "points", "step", "peak"),
    [
        ("elcentro_NS_full.dat", {"unit": "g"}, 2688, 0.02, 0.34873739),
        ("elcentro_chopra.csv", {}, 1560, 0.02, 0.31882),
        ("RSN6_IMPVALL.I_I-ELC180.AT2", {}, 5372, 0.01, 0.2807955),
        ("NIS090.AT2", {}, 4096, 0.01, 0.502749),
        ("BM68elc.acc", {"unit": "g", "step": 0.01}, 4000, 0.01, 0.056658),
    ],
)
def test_public_records(shared, name, keys, points, step, peak):
    record = read_record(shared / "records" / name, **keys)
    assert (record.points, len(record.values), record.step, record.notes) == (points, points, step, ())
    assert record.peak == pytest.approx(peak * G, rel=1e-12)

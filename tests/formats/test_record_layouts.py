"""Records in free layouts: counts, pairs, sample numbers, components, units in headings, and what is no record."""

import numpy as np
import pytest

from drpdee_cli.errors import InputError
from drpdee_cli.formats.records import read_record
from tests.formats.layouts import block, columns, shaking

A, B, C = (shaking(120, seed, peak) for seed, peak in enumerate((200, 150, 80)))
T, N = 0.02 * np.arange(120), np.arange(120)
PAIRS = np.column_stack([T, A]).ravel()
GAL, BOTH = {"unit": "cm/s2"}, {"unit": "cm/s2", "step": 0.02}


@pytest.fixture
def check(cli, faults):
    """`drpdee check` on a record of the folder, with these keys under `excitation`."""

    def run(name, **keys):
        sets = [
            word for key, value in ({"file": name} | keys).items() for word in ("--set", f"excitation.{key}={value}")
        ]
        return cli("check", faults / "records" / "case.yaml", "--json", *sets)

    return lambda name, **keys: run(faults / "records" / name, **keys)


@pytest.mark.parametrize(
    ("name", "keys", "peak"),
    [
        ("count-and-step.txt", GAL, 2),
        ("pairs.txt", GAL, 2),
        ("unit-in-heading.txt", {}, 2),
        ("unit-in-title.txt", {}, 2),
        ("unit-in-title.txt", {"unit": "gal"}, 2),
        ("count.txt", {"unit": "g", "step": 0.02}, 2),
        ("numbered.txt", BOTH, 2),
        ("three-columns.txt", BOTH | {"component": 1}, 2),
        ("three-columns.txt", BOTH | {"component": 2}, 1.5),
        ("three-columns.txt", BOTH | {"component": "UD"}, 0.8),
        ("geonet.V2A", {"unit": "mm/s/s", "component": 2}, 1.5),
    ],
)
def test_samples_through_a_case(check, name, keys, peak):
    found = check(name, **keys).json
    assert (found["record"]["points"], found["record"]["step"], found["warnings"]) == (100, 0.02, [])
    assert found["record"]["peak"] == pytest.approx(peak, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("unit-in-heading.txt", GAL, "unit g, but excitation.unit is cm/s2"),
        ("unit-in-title.txt", {"unit": "g"}, "unit cm/s2, but excitation.unit is g"),
        ("numbered.txt", GAL, "column 1 counts the samples.*excitation.step"),
        ("velocity.csv", GAL, "is a velocity"),
        ("spectrum.csv", {}, "response spectrum"),
        ("three-columns.txt", BOTH, r"1 \(NS\), 2 \(EW\), 3 \(UD\)"),
        ("empty-cell.csv", BOTH, "line 42: the cell is empty"),
    ],
)
def test_samples_that_are_refused(faults, name, keys, words):
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        read_record(faults / "records" / name, **keys)


def test_a_peak_beyond_any_earthquake_is_warned_of(check):
    (warning,) = check("pairs.txt", unit="g").json["warnings"]
    assert "200 g" in warning


READ = {
    "count and step over rows": ("120, 0.02\n" + block(A, 7, "{:.5f},"), GAL),
    "step and count over times": ("0.02 120\n" + columns(T, A), GAL),
    "count over rows": ("Title\n120\n" + block(A, 8, "{:11.5f}"), BOTH),
    "count over times": ("120\n" + columns(T, A), GAL),
    "count, then step": ("120\n0.02\n" + columns(A), BOTH),
    "two pairs": (block(PAIRS, 4, "{:.5f};"), GAL),
    "pairs, filled with zeros": (block(np.append(PAIRS, [0] * 12), 14, "{:11.5f}"), GAL),
    "unit, spaces over commas": ("Time (s)  Acc (cm/s/s)\n" + columns(T, A, separator=","), {}),
    "unit, in a row": ("t\ta\nsec\tgal\n" + columns(T, A, separator="\t"), {}),
    "unit in a title, in g": ("El Centro, accelerations in g\n" + columns(T, A / 980.665, form="{:.9f}"), {}),
    "unit in a title, beside a peak": ("Kobe [m/s²], PGA (g) 0.2\n" + columns(T, A / 100, form="{:.8f}"), {}),
    "a peak's unit is not the values'": ("PGA = 0.2 g\nStation depth (m): 10\n" + columns(A), BOTH),
    "a former unit": ("Converted from m/s2\n" + columns(T, A), GAL),
    "a site's velocity": ("Shear wave velocity in m/s\n" + columns(T, A), GAL),
    "a matched record": ("Matched to the EC8 response spectrum\n" + columns(T, A), GAL),
    "a rate": ("SAMPLING RATE= 50Hz\nUNIT  = gal\nNS,EW,UD\n" + columns(B, A, C, separator=","), {"component": "EW"}),
    "a former rate": ("# original sampling rate: 200 Hz\n" + columns(A), BOTH),
    "numbered from 0": ("n,acc\n" + columns(N, A, form="{:.8g}", separator=","), BOTH),
    "numbered beside times": (columns(N + 1, T, A), GAL),
    "components without names": (columns(B, A, C), BOTH | {"component": 2}),
    "components that are alike": (columns(A, 1.02 * A, 1.04 * A), BOTH | {"component": 1}),
    "components, each with times": (columns(T, B, T, A), GAL | {"component": 2}),
    "beside a velocity": ("t,vel,x\n" + columns(T, B, A, separator=","), GAL),
    "wrapped, with its one component": (block(A, 3, "{:11.5f}"), BOTH | {"component": 1}),
    "an empty cell after the last": (columns(A, form='"{:.5f}"') + '""\n', BOTH),
}


@pytest.mark.parametrize("name", READ)
def test_variations_that_are_read(saved, name):
    text, keys = READ[name]
    record = read_record(saved(text), **keys)
    assert (record.step, record.notes) == (pytest.approx(0.02), ())
    np.testing.assert_allclose(100 * record.values, A, atol=1e-4)


NOISE = np.random.default_rng(1).normal(size=(3, 120))
REFUSED = {
    "count, cut short": ("120\n" + columns(A[:90]), BOTH, "90 values but its heading says 120"),
    "count and step, cut short": ("120 0.02\n" + block(A[:90], 5, "{:11.5f}"), GAL, "90 values"),
    "count and another step": ("120 0.01\n" + columns(A), BOTH, "step of 0.01 s"),
    "pairs, cut short": (block(PAIRS[:-1], 8, "{:11.5f}"), GAL, "cut short"),
    "pairs, a line lost": (block(np.delete(PAIRS, range(80, 88)), 8, "{:11.5f}"), GAL, "line 11: there is a gap"),
    "two units": ("In g, or in m/s2\n" + columns(T, A), {}, "mentions the units g and m/s2"),
    "a multiple of a unit": ("Acceleration in cm/s2 x 10\n" + columns(T, A), {}, "does not state its unit"),
    "numbered as decimals": (columns(N, A), GAL, "counts the samples"),
    "numbered components": (columns(N + 1, A, B), GAL | {"component": 1}, "counts the samples"),
    "a displacement": ("Time Displacement\n" + columns(T, A), GAL, "is a displacement"),
    "a velocity alone": ("vel_x\n" + columns(A), BOTH, "is a velocity"),
    "a velocity by title": ("Ground velocity at TEST01 in cm/s\n" + columns(T, A), GAL, "holds a velocity"),
    "a velocity by number": ("t,vel,acc\n" + columns(T, B, A, separator=","), GAL | {"component": 1}, "is a velocity"),
    "a spectrum by its values": ("T PSA\n" + columns(T, abs(A)), GAL, "response spectrum"),
    "a spectrum by frequency": ("f [Hz];amplitude\n" + columns(T, abs(A), separator=";"), GAL, "spectrum"),
    "ESM's spectrum": ("DATA_TYPE: ACCELERATION RESPONSE SPECTRUM\n" + columns(T, abs(A)), GAL, "response spectrum"),
    "rough components": ("X Y Z\n" + columns(*NOISE), BOTH, r"1 \(X\), 2 \(Y\), 3 \(Z\)"),
    "rough components in CSV": ("roof,mid,base\n" + columns(*NOISE, separator=","), BOTH, "3 components"),
    "a component too many": (columns(T, A, B), GAL | {"component": 3}, "has 2 components, and 3 is not"),
    "a component of one series": (block(A, 3, "{:11.5f}"), BOTH | {"component": 2}, "has one component"),
    "an empty first cell": ('acc\n""\n' + columns(A), BOTH, "line 2: the cell is empty"),
    "an empty cell in a row": (block(A, 4, "{:.5f},").replace(f"{A[41]:.5f}", ""), BOTH, "line 11.*empty"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_variations_that_are_refused(saved, name):
    text, keys, message = REFUSED[name]
    with pytest.raises(InputError, match=f"file.txt.*{message}"):
        read_record(saved(text), **keys)


def test_rough_columns_without_names_are_one_series_with_a_warning_that_its_remedy_ends(saved):
    record = read_record(saved(columns(*NOISE)), **BOTH)
    assert record.points == 360 and "excitation.component" in record.notes[0]
    assert read_record(saved("NPTS= 360\n" + columns(*NOISE)), **BOTH).notes == ()

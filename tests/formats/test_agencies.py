"""Records in the agencies' layouts."""

import numpy as np
import pytest

from drpdee_cli.errors import InputError
from drpdee_cli.formats.records import read_record
from tests.formats import layouts

THREE = [layouts.shaking(120, seed, peak) for seed, peak in enumerate((200, 150, 80))]
THREE = [values - values.mean() for values in THREE]
ONE = THREE[:1]


@pytest.mark.parametrize(
    ("name", "peaks"),
    [
        ("knet.NS", [2.0]),
        ("csmip.V2", [2.0]),
        ("cosmos.V2c", [2.0]),
        ("usgs.smc", [2.0]),
        ("geonet.V2A", [2.0, 1.5, 0.8]),
        ("afad.txt", [2.0, 1.5, 0.8]),
        ("cwb.txt", [0.8, 2.0, 1.5]),
    ],
)
def test_each_agency_gives_the_record_with_no_keys(faults, name, peaks):
    file, clean = faults / "records" / name, np.loadtxt(faults / "records" / "numbered.txt")[:, 1] / 100
    for number, peak in enumerate(peaks, 1):
        record = read_record(file, component=number if len(peaks) > 1 else None)
        assert (record.points, record.step, record.notes) == (100, 0.02, ())
        assert record.peak == pytest.approx(peak, abs=1e-4)
        if peak == 2:
            np.testing.assert_allclose(record.values, clean, atol=1e-4)
    if len(peaks) > 1:
        with pytest.raises(InputError, match=rf"{name}: has 3 components: 1 \(.+\), 2 \(.+\), 3 \(.+\).*component"):
            read_record(file)


def test_keys_that_agree_do_not_make_counts_into_accelerations(faults):
    assert read_record(faults / "records" / "knet.NS", "cm/s2", 0.02).peak == pytest.approx(2, abs=1e-4)


VARIATIONS = {
    "K-NET, another scale": (layouts.knet(ONE, 0.01, (2000, 8388608), 4000), 0.01, None, 0),
    "KiK-net, joined": (layouts.knet(THREE, 0.005, directions="456"), 0.005, "EW2", 1),
    "CSMIP, three channels": (layouts.csmip(THREE, 0.005), 0.005, 3, 2),
    "CSMIP, early": (layouts.csmip(THREE, 0.02, early=True), 0.02, "up", 1),
    "COSMOS, with velocities": (
        layouts.cosmos(THREE, 0.01, quantities=("acceleration", "velocity", "displacement")),
        0.01,
        2,
        1,
    ),
    "COSMOS, in g": (layouts.cosmos([ONE[0] / 980.665], 0.005, "g", (1, "{:14.9f}", "1F14.9  ")), 0.005, None, 0),
    "SMC, precise": (layouts.smc(ONE, 0.005, precise=True), 0.005, "360", 0),
    "SMC, with zero bytes": (layouts.smc(ONE, 0.01).replace("TEST", "TE\0\0"), 0.01, None, 0),
    "SMC, with times": (layouts.smc(ONE, 0, times=0.02 * np.arange(120)), 0.02, None, 0),
    "GeoNet, by name": (layouts.geonet(THREE, 0.005), 0.005, "S62W", 1),
    "GeoNet, a short last line": (layouts.geonet([one[:113] for one in THREE], 0.02), 0.02, 3, 2),
    "AFAD, by name": (layouts.afad(THREE, 0.01), 0.01, "ew", 1),
    "AFAD, with tabs": (layouts.afad(THREE, 0.0078125, "\t"), 0.0078125, 3, 2),
    "CWB, by name": (layouts.cwb(THREE, 0.005), 0.005, "N", 1),
    "CWB, in another order": (layouts.cwb(THREE, 0.01, "N(+); E(+); U(+)"), 0.01, "N", 0),
}


@pytest.mark.parametrize("name", VARIATIONS)
def test_variations(saved, name):
    text, step, component, index = VARIATIONS[name]
    record = read_record(saved(text), component=component)
    assert (record.step, record.notes) == (pytest.approx(step), ())
    assert record.points == (113 if "short" in name else 120)
    np.testing.assert_allclose(100 * record.values, THREE[index][: record.points], atol=0.006)


def test_full_fields_touch_without_a_sign(saved):
    values = np.linspace(1000, 1200, 20)
    np.testing.assert_allclose(100 * read_record(saved(layouts.csmip([values], 0.01))).values, values, atol=1e-5)


KNET, CSMIP, COSMOS = layouts.knet(ONE, 0.01), layouts.csmip(ONE, 0.01), layouts.cosmos(ONE, 0.01)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (KNET.replace("Scale Factor", "Scale"), "line 18.*Scale Factor"),
        (KNET + "       1\n", "line 33: there are more than the 120"),
        (KNET[:-73], "cut short, after 112 of 120"),
        (KNET[:-4], "line 32: the last value is cut short"),
        (CSMIP.replace("in cm/sec2.", "in cm/sec2 x 10."), "no known unit"),
        (CSMIP + "1 2 3\n", "channel's heading"),
        (layouts.cosmos(ONE, 0.01, "counts"), "values in counts"),
        (layouts.cosmos(ONE, 0.01, quantities=("velocity",)), "only velocities"),
        (layouts.cosmos([layouts.shaking(900)], 0.01).replace("    10.000000", "  -999.000000"), "no time step"),
        (layouts.smc(ONE, 0.01, "3 VELOCITY"), "velocity"),
        (layouts.smc(ONE, 0.01, "5 RESPONSE SPECTRA"), "response spectra"),
        (layouts.geonet(ONE, 0.02).replace("at 0.020", "at 0.010"), "two time steps"),
        (layouts.geonet([np.append(ONE[0], 99999.99)], 0.02, corrected=False), "stands for no value"),
        (layouts.afad(THREE, 0.01)[:-39], "119 values.*cut short"),
        (layouts.cwb(THREE, 0.01)[:-41], "119 values.*cut short"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_what_does_not_fit_its_layout_is_refused(saved, text, message):
    with pytest.raises(InputError, match=f"file.txt.*{message}"):
        read_record(saved(text), "cm/s2", component=1)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (KNET.replace("7845(gal)", "3920(gal)"), "but its heading says"),
        (layouts.geonet(ONE, 0.005, corrected=False), "uncorrected"),
        (layouts.smc(ONE, 0.01, "1 UNCORRECTED ACCELEROGRAM"), "uncorrected"),
        (COSMOS.replace("approx    1", "approx   60"), "do not make the 60 s"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_what_is_doubtful_is_warned_of(saved, text, said):
    (note,) = read_record(saved(text)).notes
    assert said in note


def test_a_plain_table_may_have_an_agencys_title(saved):
    text = "Corrected accelerogram  Chan  1: 90 Deg\n" + layouts.columns(0.01 * np.arange(120), *ONE)
    assert read_record(saved(text), "cm/s2").points == 120

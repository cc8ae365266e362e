import numpy as np
import pytest
from scipy import signal

from drpdee_cli.errors import InputError

MASS = {"type": "chain", "dofs": 1, "mass": 1, "stiffness": 1, "damping": {"ratio": 0.1}}
SOIL = {"type": "kanai-tajimi", "intensity": 0.5, "frequency": 6, "damping": 0.3}
DEEP_SOIL = SOIL | {"type": "clough-penzien", "filter-frequency": 3, "filter-damping": 0.6}
WIND = {"type": "kaimal", "speed": 30, "height": 2, "friction-velocity": 2}
TABLE = {"type": "table", "points": [[0, 1], [1, 4], [3, 0]], "frequency-unit": "hz", "sided": "one"}
STEP, PATHS = 0.02, 400


def soil(hz):
    """The transfer function of the soil's equation of motion. One-sided and per Hz, white noise has the density 2 D."""
    s = 2j * np.pi * hz
    return np.abs((3.6 * s + 36) / (s**2 + 3.6 * s + 36)) ** 2


def deep_soil(hz):
    s = 2j * np.pi * hz
    return soil(hz) * np.abs(s**2 / (s**2 + 3.6 * s + 9)) ** 2


SPECTRA = {
    "kanai-tajimi": (SOIL, soil),
    "clough-penzien": (DEEP_SOIL, deep_soil),
    "kaimal": (WIND, lambda hz: 200 * 4 / 15 / (1 + 50 * hz / 15) ** (5 / 3)),
    "table": (TABLE, lambda hz: np.interp(hz, [0, 1, 3], [1, 4, 0])),
}


@pytest.fixture
def problem_for(problem_of):
    def build(spectrum, method=None, **keys):
        return problem_of(MASS, {"type": "spectrum", "spectrum": spectrum} | keys, 12, STEP, method=method)

    return build


def histories(problem):
    """(paths, times) of the load at the ends of the steps."""
    batch = problem.analyser.batch("test", range(PATHS))
    load = problem.analyser.load(problem.analyser.values(batch))
    return load.envelope.T if not load.order else (load.output[0, 0] @ load.histories(batch.keys)[1]).T


@pytest.mark.parametrize("representation", ["spectral", "harmonic", "karhunen-loeve", "filter"])
@pytest.mark.parametrize("name", SPECTRA)
def test_what_is_generated_has_the_variance_and_the_spectrum(problem_for, name, representation):
    section, exact = SPECTRA[name]
    problem = problem_for(section, representation=representation)
    assert problem.method == ("dr-pdee" if representation == "filter" else "gdee")
    x = histories(problem)
    fine = np.geomspace(1e-7, 1e5 if representation == "filter" else 0.5 / STEP, 20_000)
    squares = (x**2).mean(axis=1)
    # Karhunen-Loeve drops a thousandth, and a fitted filter is held to the variance below the step's limit alone.
    allowed = 4 * squares.std() / PATHS**0.5 + (0.03 if representation == "filter" else 0.002) * squares.mean()
    assert squares.mean() == pytest.approx(np.trapezoid(exact(fine), fine), abs=allowed)
    hz, measured = signal.periodogram(x, 1 / STEP, "hann", detrend=False)
    for low, high in [(0.4, 0.8), (0.8, 1.3), (1.3, 2.4)]:
        band = (hz > low) & (hz < high)
        ratios = measured[:, band].mean(axis=1) / exact(hz[band]).mean()
        assert ratios.mean() == pytest.approx(1, abs=4 * ratios.std() / PATHS**0.5 + 0.02)


def test_all_four_conventions_of_a_table_give_one_load(problem_for, tmp_path):
    points = np.array(TABLE["points"], float)
    np.savetxt(tmp_path / "psd.csv", points * [2 * np.pi, 1 / (4 * np.pi)], delimiter=",", header="w,S", comments="")
    others = [
        TABLE | {"points": (points * [1, 0.5]).tolist(), "sided": "two"},
        TABLE | {"points": (points * [2 * np.pi, 0.5 / np.pi]).tolist(), "frequency-unit": "rad/s"},
        {"type": "table", "file": "psd.csv", "frequency-unit": "rad/s", "sided": "two"},
    ]
    for other in others:
        np.testing.assert_allclose(histories(problem_for(other)), histories(problem_for(TABLE)), atol=1e-6)


@pytest.mark.parametrize("representation", ["spectral", "harmonic"])
def test_a_random_intensity_scales_each_path(problem_for, representation):
    random = problem_for(
        SOIL | {"intensity": {"distribution": "uniform", "low": 0, "high": 1}}, representation=representation
    )
    values = random.analyser.values(random.analyser.batch("test", range(3)))
    fixed = problem_for(SOIL, representation=representation).analyser.load(values[:, 1:]).envelope
    np.testing.assert_allclose(random.analyser.load(values).envelope, fixed * np.sqrt(values[:, 0] / 0.5), atol=1e-9)


def test_the_dr_pdee_gets_a_filter_that_follows_kaimal(problem_for):
    spectrum = problem_for(WIND, method="dr-pdee").loading.spectrum
    drift, gain, output = spectrum.filter()
    hz = np.geomspace(0.01, 10, 40)
    response = [output @ np.linalg.solve(2j * np.pi * n * np.eye(len(gain)) - drift, gain) for n in hz]
    np.testing.assert_allclose(2 * np.abs(response) ** 2, SPECTRA["kaimal"][1](hz), rtol=0.04)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"terms": 20}, "repeats"),
        ({"cutoff": 5}, "of the spectrum's variance"),
        ({"representation": "karhunen-loeve", "terms": 5}, "5 eigenfunctions"),
    ],
)
def test_a_poor_representation_is_warned_of(problem_for, keys, message):
    assert not problem_for(SOIL).notes
    assert message in " ".join(problem_for(SOIL, **keys).notes)


@pytest.mark.parametrize(
    ("spectrum", "keys", "message"),
    [
        ({key: value for key, value in TABLE.items() if key != "sided"}, {}, "sided"),
        (TABLE | {"points": [[1, 1], [0.5, 2]]}, {}, "row 2"),
        (TABLE | {"points": [[1, 0], [2, 0]]}, {}, "zero everywhere"),
        (SOIL, {"cutoff": 1000}, "shorten time.step"),
        (WIND | {"friction-velocity": None, "roughness": 3}, {}, "below `height`"),
        (SOIL | {"damping": {"distribution": "gamma", "mean": 1, "cov": 0.1}}, {"method": "dr-pdee"}, "fixed spectrum"),
    ],
)
def test_bad_spectra_are_refused(problem_for, spectrum, keys, message):
    with pytest.raises(InputError, match=message):
        problem_for(spectrum, **keys)

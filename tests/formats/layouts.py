"""Writers of the layouts that agencies and programs use. Records are given in cm/s², one array for each component."""

import numpy as np


def shaking(points=120, seed=0, peak=200.0):
    """A smooth record that starts and ends gently."""
    rng, at = np.random.default_rng(seed), np.arange(points)
    waves = np.sin(np.outer(at, rng.uniform(0.1, 0.4, 4)) + rng.uniform(0, 6, 4)).sum(axis=1)
    values = waves * np.sin(np.pi * (at + 1) / (points + 1)) ** 2
    return values * peak / np.abs(values).max()


def block(values, per_line, form):
    cells = [form.format(value) for value in values]
    return "".join("".join(cells[start : start + per_line]) + "\n" for start in range(0, len(cells), per_line))


def columns(*series, form="{:.6f}", separator=" "):
    return "".join(separator.join(map(form.format, row)) + "\n" for row in zip(*series, strict=True))


def _peak(values):
    return values[np.abs(values).argmax()]


def knet(components, step, scale=(7845, 8223790), offset=-18000, directions=("N-S", "E-W", "U-D")):
    return "".join(
        "Origin Time       2001/01/01 00:00:00\nLat.              30.000\nLong.             140.000\n"
        "Depth. (km)       10\nMag.              5.0\nStation Code      TEST01\nStation Lat.      30.1000\n"
        "Station Long.     140.1000\nStation Height(m) 10\nRecord Time       2001/01/01 00:00:20\n"
        f"Sampling Freq(Hz) {1 / step:g}Hz\nDuration Time(s)  {len(values) * step:g}\nDir.              {direction}\n"
        f"Scale Factor      {scale[0]}(gal)/{scale[1]}\nMax. Acc. (gal)   {np.abs(values).max():.3f}\n"
        "Last Correction   2001/01/01 00:00:05\nMemo.             \n"
        + block(np.round(values * scale[1] / scale[0]).astype(int) + offset, 8, "{:8d} ")
        for values, direction in zip(components, directions, strict=False)
    )


def csmip(components, step, early=False):
    """`early` files are in capitals, and give no format."""
    text = ""
    for number, values in enumerate(components, 1):
        name = f"Chan {number:2}: {('90 Deg', 'Up', '360 Deg')[number - 1]}"
        text += (
            f"Corrected accelerogram   00001-T0001-01001.01       {name}     from\n"
            f"Uncorrected Accelerogram Data\nSynthetic\n{name}\n"
            f"Peak acceleration = {_peak(values):9.3f}    cm/sec/sec  at    1.020   sec.\n\n"
            + block([number, 0, 13043, 13043] * 25, 16, "{:5d}")
            + block([0.5] * 100, 8, "{:10.3f}")
        )
        for quantity, unit, factor in (("accel", "cm/sec2", 1), ("veloc", "cm/sec", 0.1), ("displ", "cm", 0.01)):
            ending = f".  (units: {unit.replace('2', '/sec')})" if early else f", in {unit}. (8f10.5)"
            text += f"{len(values):6} points of {quantity} data equally spaced at {step:5.3f} sec{ending}\n"
            text += block(values * factor, 8, "{:10.3f}" if early else "{:10.5f}")
        text += f"/&  ----------  End of data for channel {number:2}  ----------\n"
    return text.upper() if early else text


def cosmos(components, step, unit="cm/sec2", form=(8, "{:10.5f}", "8F10.5"), quantities=("acceleration",)):
    text = ""
    for number, values in enumerate(components, 1):
        for quantity in quantities:
            reals = np.full(100, -999.0)
            reals[[33, 61, 63]] = step / 2, 1000 * step, _peak(values)
            units = {"acceleration": unit, "velocity": "cm/sec", "displacement": "cm"}[quantity]
            text += (
                f"Corrected {quantity}    (Format v01.20 with 3 text lines)\nSta Chan {number:3}: {90 * number} Deg\n"
                "Values used when parameter or data value is unknown/unspecified:   -999, -999.0\n"
                " 100 Integer-header values follow on  10 lines, Format= (10I8)\n"
                + block([2] + [-999] * 99, 10, "{:8d}")
                + " 100 Real-header values follow on  17 lines, Format= (6F13.6)\n"
                + block(reals, 6, "{:13.6f}")
                + '   2 Comment line(s) follow, each starting with a "|":\n| 1 2 3\n |<SCNL>TEST\n'
                f"{len(values):8} {quantity} pts, approx {int(len(values) * step):4} secs, "
                f"units={units}(04),Format=({form[2]})\n"
                + block(values if quantity == "acceleration" else values / 10, *form[:2])
                + f"End-of-data for Chan {number:2} {quantity}\n"
            )
    return text


def smc(components, step, kind="2 CORRECTED ACCELEROGRAM", precise=False, times=None):
    (values,) = components
    integers, reals = np.full(48, -32768), np.full(50, 1.7e38)
    integers[[15, 16, 46]] = 1, len(values), 8 if precise else -32768
    reals[[1, 29, 31]] = 1 / step if times is None else 1.7e38, values.max(), values.min()
    values = values if times is None else np.column_stack([times, values]).ravel()
    cells = [f"{value:.{7 if precise else 4}E}".replace("E+0", "E+").replace("E-0", "E-") for value in values]
    return (
        f"{kind}\n*\nTEST\n     2001  01  01    0000\n*\nstation = Test   component=    360\n*\n*\n*\n*\n*\n"
        + block(integers, 8, "{:10d}")
        + block(reals, 5, "{:15.7E}")
        + "|\n"
        + (block(cells, 5, "{:>14}") if precise else block(cells, 8, "{:>10}"))
    )


def geonet(components, step, corrected=True):
    text = ""
    for values, name in zip(components, ("N28W", "S62W", "Up"), strict=False):
        count, parameters = len(values), np.zeros(100)
        parameters[[0, 30, 33, 34, 35]] = 2001, 4 * count, count, count * corrected, count * corrected
        parameters[[64, 65]] = 0.005, step
        text += (
            f"{'Corrected' if corrected else 'Uncorrected'} accelerogram 20010101_000000_TEST_20 GNS Science\n"
            f"Site TEST      40 06 00S  175 06 00E\nNumber of points {count:5}    Duration 1.98 sec\n"
            + (f"Instrument corrected data at {step:.3f} sec intervals\n" * corrected)
            + (f"Raw readings in units of 1.00 mm/s/s  at intervals of {step:.3f} s\n" * (not corrected))
            + f"Component {name}\nAcceleration:  peak {10 * _peak(values):8.1f} mm/s/s at   1.02 sec\n"
            + block(parameters[:40], 10, "{:8.0f}")
            + block(parameters[40:], 10, "{:8.4f}")
            + block(10 * values, 10, "{:8.1f}")
            + block(values, 10, "{:8.2f}") * 2 * corrected
        )
    return text


def afad(components, step, gap=" "):
    return (
        f"STRONG GROUND MOTION RECORDS OF TURKIYE\nPLACE{gap}:{gap}TEST\nEARTHQUAKE DEPTH (km){gap}:{gap}19.44\n"
        f"NUMBER OF DATA{gap}:{gap}{len(components[0])}\nSAMPLING INTERVAL (sec){gap}:{gap}{step}\n"
        f"RAW PGA VALUES (gal){gap}:{gap}(N-S) 1.0 (E-W) 2.0 (U-D) 3.0\nCopyright EARTHQUAKE DEPARTMENT\n"
        f"DISASTER AND EMERGENCY MANAGEMENT\n       N-S{gap}E-W{gap}U-D\n"
        + columns(*components, form="{:12.6f}", separator=gap)
    )


def cwb(components, step, order="U(+); N(+); E(+)"):
    count = len(components[0])
    return (
        "#Earthquake Information\n#Depth(km): 10.0\n\n#Station Information\n#StationCode: TEST\n"
        f"#RecordLength(sec): {count * step:g}\n#SampleRate(Hz): {1 / step:g}\n#AmplitudeUnit:  gal. DCoffset(corr)\n"
        f"#DataSequence: Time {order}\n#Data: 4F10.3 \n"
        + columns(step * np.arange(count), *components, form="{:10.3f}", separator="")
    )


def peer(components, step):
    (values,) = components
    heading = f"PEER\nTest\nACCELERATION TIME SERIES IN UNITS OF G\nNPTS= {len(values)}, DT= {step:.4f} SEC\n"
    return heading + block(values / 980.665, 5, "{:15.7E}")


def esm(components, step):
    (values,) = components
    heading = f"SAMPLING_INTERVAL_S: {step}\nNDATA: {len(values)}\nUNITS: cm/s^2\nDATA_TYPE: ACCELERATION\nUSER5:\n"
    return heading + columns(values, form="{:.6E}")


def counted(components, step):
    (values,) = components
    return f"Acceleration in gal\n{len(values)} {step}\n" + block(values, 6, "{:13.5e}")


def pairs(components, step):
    (values,) = components
    both = np.column_stack([step * np.arange(len(values)), values]).ravel()
    return f"NPTS= {len(values)}, units: cm/s2\n" + block(both, 8, "{:10.3f}")


def matrix_market(matrix, form="{:.9e}", listed=True, symmetric=True):
    size = len(matrix)
    places = [(i, j) for j in range(size) for i in range(j * symmetric, size) if matrix[i, j] or not listed]
    kind = f"{'coordinate' if listed else 'array'} real {'symmetric' if symmetric else 'general'}"
    return f"%%MatrixMarket matrix {kind}\n% made for a test\n{size} {size}{f' {len(places)}' * listed}\n" + "".join(
        f"{i + 1} {j + 1} " * listed + form.format(matrix[i, j]) + "\n" for i, j in places
    )


def abaqus(matrix, labels=None, whole=False):
    size = len(matrix)
    labels = labels or [f"{7 + 3 * (i // 2)},{1 + 5 * (i % 2)}" for i in range(size)]
    places = [(i, j) for i in range(size) for j in range(size if whole else i + 1) if matrix[i, j]]
    return "".join(f"{labels[i]}, {labels[j]}, {matrix[i, j]: .15e}\n" for i, j in places)


def triplets(matrix):
    return "".join(f"{i + 1} {j + 1}  {value: .15e}\n" for (i, j), value in np.ndenumerate(matrix) if value)

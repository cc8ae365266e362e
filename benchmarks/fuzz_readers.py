"""Feed the file readers damaged files, and report any that gives a traceback, a warning, a crash or a hang.

    python benchmarks/fuzz_readers.py --seconds 600 --seed 1

The files start as the tests' samples, and as arrays in each binary format. Each is read as a record, a matrix and
results. A reader may refuse a file or return finite numbers; anything else is kept in --keep, and the status is 1.
"""

import argparse
import faulthandler
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
from scipy import sparse
from scipy.io import savemat

from drpdee_cli.errors import InputError
from drpdee_cli.external.motion import Piece, TimeGrid, on_grid
from drpdee_cli.formats.histories import SeriesChoice, read_analysis, read_paths
from drpdee_cli.formats.matrices import read_matrix
from drpdee_cli.formats.records import read_record

SAMPLES = Path(__file__).parents[1] / "tests" / "formats" / "faults"
# The files have some kilobytes and take milliseconds; this allows for a busy machine.
HANG_SECONDS = 60
CELLS = [
    *(b"", b"0", b"-1", b"1", b"1e308", b"-1e308", b"1e999", b"1e-320", b"nan", b"inf", b"9" * 400, b"2147483648"),
    *(b"1,5", b"1.0D+03", b'""', b"*****", b"#N/A", b"time", b"step", b"[mm]", b"(g)", b"\x00", b"\xff", "٣²".encode()),
    *(b"\n", b"\t", b",", b";", b" " * 3000, b"(" * 3000, b"1 " * 3000, b"NPTS= 3, DT= .01", b"/&"),
]


def seeds(folder: Path) -> list[tuple[str, bytes]]:
    """The suffix and the bytes of each sound file."""
    times, values = 0.05 * np.arange(41), np.random.default_rng(0).normal(size=(41, 3))
    np.save(folder / "a.npy", values)
    np.savez(folder / "b.npz", t=times, x=values)
    sparse.save_npz(folder / "c.npz", sparse.csr_array(values))
    savemat(folder / "d.mat", {"t": times, "x": values}, do_compression=True)
    savemat(folder / "e.mat", {"K": sparse.csc_array(values[:3])})
    savemat(folder / "f.mat", {"K": values[:3]})
    with h5py.File(folder / "g.h5", "w") as file:
        file.update({"t": times, "x": values})
    return [(path.suffix, path.read_bytes()) for path in sorted([*folder.iterdir(), *SAMPLES.glob("*/*")])]


def damaged(data: bytes, other: bytes, rng: random.Random) -> bytes:
    """The file with one fault."""
    at, lines = rng.randrange(len(data) + 1), data.splitlines(keepends=True) or [b""]
    row, cells = rng.randrange(len(lines)), list(re.finditer(rb"[\w.+-]+", data))
    match rng.randrange(8):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + rng.randbytes(1) + data[at + 1 :]
        case 2:
            return data[:at] + rng.choice(CELLS) + data[at:]
        case 3:
            return b"".join(lines[:row] + lines[row + rng.choice([1, 1, 5, 50]) :])
        case 4:
            return b"".join([*lines[:row], rng.choice(lines + other.splitlines(keepends=True)), *lines[row:]])
        case 5:
            return data.replace(*rng.sample([b",", b".", b" ", b";", b"\t", b"\n", b"-", b"0"], 2))
        case _ if cells:
            cell = rng.choice(cells[: rng.choice([20, 200, len(cells)])])
            return data[: cell.start()] + rng.choice(CELLS) + data[cell.end() :]
    return data + other


def readings(file: Path, rng: random.Random) -> list[Callable[[], object]]:
    """A call of each reader, with keys that a case might have. Each gives numbers that must be finite."""
    choice = SeriesChoice(
        (0.05, 40),
        columns=rng.choice([None, None, [2], [1, 3], ["p1"]]),
        time=rng.choice([None, None, None, 2, False]),
        step=rng.choice([None, 0.05]),
        paths_in=rng.choice([None, None, "rows", "columns"]),
        lengths=("m",),
        convert_to=rng.choice([None, "m"]),
    )
    keys = rng.choice([None, "cm/s2"]), rng.choice([None, 0.02]), 0.01, rng.choice([None, None, 1, 2, "EW"])

    def motion(traces):
        pieces = {"displacement": [Piece(file, traces, 1.0)]}
        return on_grid(pieces, TimeGrid(*choice.grid), traces.values.shape[1]).quantities["displacement"]

    return [
        lambda: read_record(file, *keys).values,
        lambda: read_matrix(file),
        lambda: motion(read_analysis(file, choice)),
        lambda: motion(read_paths(file, choice, 1)[0]),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, default=Path("runs/fuzz"), help="the folder for the files at fault")
    options = parser.parse_args()
    options.keep.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        sound = seeds(Path(folder))
    rng, counts, places, slowest = random.Random(options.seed), Counter(), set(), 0.0
    warnings.simplefilter("error")
    faulthandler.enable()
    end = time.monotonic() + options.seconds
    while time.monotonic() < end:
        suffix, data = rng.choice(sound)
        for _ in range(rng.choice([1, 1, 2, 4])):
            data = damaged(data, rng.choice(sound)[1], rng)
        file = options.keep / f"last{suffix}"  # it stays behind if the process dies
        file.write_bytes(data)
        counts["files"] += 1
        for read in readings(file, rng):
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            start = time.process_time()
            try:
                assert np.isfinite(read()).all(), "a number is not finite"
                counts["read"] += 1
            except InputError:
                counts["refused"] += 1
            except Exception as error:
                counts["faults"] += 1
                if (place := str(traceback.extract_tb(error.__traceback__)[-1])) not in places:
                    places.add(place)
                    (options.keep / f"fault-{options.seed}-{len(places)}{suffix}").write_bytes(data)
                    traceback.print_exception(error, limit=-3)
            if (spent := time.process_time() - start) > slowest:
                slowest = spent
                (options.keep / "slowest").write_bytes(data)
        file.unlink()
    faulthandler.cancel_dump_traceback_later()
    print(", ".join(f"{counts[name]:,} {name}" for name in ("files", "read", "refused", "faults")), end="; ")
    print(f"the slowest reading took {slowest:.2f} s")
    return int(counts["faults"] > 0)


if __name__ == "__main__":
    sys.exit(main())

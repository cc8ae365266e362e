"""Files past a stated limit are refused before they are held in memory."""

import tracemalloc

import h5py
import pytest

from drpdee_cli.errors import InputError
from drpdee_cli.formats import limits
from drpdee_cli.formats.histories import SeriesChoice, read_paths
from drpdee_cli.formats.matrices import read_matrix
from drpdee_cli.formats.records import read_record


@pytest.mark.parametrize(
    ("read", "size"), [(read_record, limits.MOST_RECORD_BYTES), (read_matrix, limits.MOST_MATRIX_BYTES)]
)
def test_a_file_too_large(tmp_path, read, size):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(size + 1)
    with pytest.raises(InputError, match=f"large: .*the limit .* is {size // 10**6} MB"):
        read(tmp_path / "large")


def test_a_large_model_is_refused_before_its_end(saved):
    entries = "".join(f"{node},1, {node},1, 1.000000000000000e+07\n" for node in range(1, 20_000))
    with pytest.raises(InputError, match="rows or more, and the size limit"):
        read_matrix(saved(entries + "1,1, spoilt\n"))


def test_a_line_too_long(saved, monkeypatch):
    monkeypatch.setattr("drpdee_cli.formats.text.MOST_LINE_CHARACTERS", 1000)
    with pytest.raises(InputError, match="line past the limit of 1,000"):
        read_matrix(saved("1 " * 200_000))


def test_a_small_file_that_declares_a_vast_array(tmp_path):
    with h5py.File(tmp_path / "vast.h5", "w") as file:
        file.create_dataset("x", (10**6, 10**6), float, chunks=(10, 10))
    tracemalloc.start()
    for read in (read_matrix, lambda path: read_paths(path, SeriesChoice((0.1, 10), step=0.1), 1)):
        with pytest.raises(InputError, match="size limit"):
            read(tmp_path / "vast.h5")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7

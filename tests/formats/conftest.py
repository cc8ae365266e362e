"""Writers of the binary formats, and files to read."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat


def _hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def _matlab_73(path, arrays):
    """As MATLAB writes it: a text header in HDF5's user block, and every array transposed and at least a matrix."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file.create_dataset(name, data=np.atleast_2d(array).T).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "data.npz": lambda path, arrays: np.savez(path, **arrays),
    "data.h5": _hdf5,
    "v7.mat": lambda path, arrays: savemat(path, arrays, do_compression=True),
    "v73.mat": _matlab_73,
}


@pytest.fixture(params=WRITERS)
def save_arrays(request, tmp_path):
    """Save arrays by name, in each binary format in turn."""

    def save(**arrays):
        WRITERS[request.param](tmp_path / request.param, arrays)
        return tmp_path / request.param

    return save


@pytest.fixture
def faults():
    """The folder of small synthetic files, each of which has a way to be misread."""
    return Path(__file__).parent / "faults"


@pytest.fixture
def saved(tmp_path):
    """Save a text as a file."""

    def save(text, name="file.txt"):
        (tmp_path / name).write_bytes(text.encode())
        return tmp_path / name

    return save

"""Named arrays in binary files: NumPy's .npy and .npz, HDF5, and MATLAB's .mat up to v7.3."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from drpdee_cli.compute.arrays import Array
from drpdee_cli.errors import InputError
from drpdee_cli.formats.limits import MOST_ARRAY_VALUES
from drpdee_cli.formats.matlab_tags import check_tags
from drpdee_cli.formats.text import open_bytes

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MATLAB_NUMBERS = {
    "double",
    "single",
    "sparse",
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
}
_SPARSE_ROWS = "MATLAB_sparse"
_SCIPY_SPARSE = {"format", "shape", "data", "indices", "indptr", "row", "col", "coords", "offsets", "_is_array"}
_SUFFIXES = {".npy", ".npz", ".mat", ".h5", ".hdf5"}


class ArrayFile:
    """A binary file of arrays, each read only when it is asked for."""

    def __init__(self, path: Path, kind: str) -> None:
        self.path, self._kind = path, kind
        with self._blaming_the_file():
            self.names: list[str] = self._names()

    def shape(self, name: str) -> tuple[int, ...]:
        """The shape that an array declares, found without reading it."""
        with self._blaming_the_file():
            return tuple(map(int, self._shape(name.strip("/"))))

    def read(self, name: str) -> Array:
        """An array of real numbers, indexed as the program that saved it indexed it."""
        name = name.strip("/")
        if name not in self.names and not (self._kind == "matlab" and name.split("/")[0] in self._structures()):
            raise InputError(f"{self.path}: has no array {name!r}. It has {self.listing()}.")
        if math.prod(shape := self.shape(name)) > MOST_ARRAY_VALUES:
            raise InputError(
                f"{self.path}: {name!r} has the shape {shape}, and the size limit is {MOST_ARRAY_VALUES:,} values. "
                "Save fewer paths or times."
            )
        with self._blaming_the_file():
            values = self._read(name)
            values = values if isinstance(values, np.ndarray) else values.toarray()
        return np.asarray(self._real(name, values))

    def is_sparse(self, name: str) -> bool:
        """Whether one of the `names` is stored as a sparse matrix."""
        with self._blaming_the_file():
            if self._kind == "matlab":
                return any(found == name and kind == "sparse" for found, _, kind in self._matlab_variables())
            if self._kind in ("hdf5", "matlab-7.3"):
                with self._hdf5() as file:
                    return _SPARSE_ROWS in file[name].attrs
        return self._kind == "scipy-sparse"

    def read_sparse(self, name: str) -> Any:
        """Such a matrix, in compressed rows."""
        from scipy.sparse import csr_array

        with self._blaming_the_file():
            values = csr_array(self._read(name))
        return self._real(name, values)

    def _real(self, name: str, values: Any) -> Any:
        if values.dtype.kind not in "fiu":
            raise InputError(f"{self.path}: {name!r} does not hold real numbers. Save it as an array of doubles.")
        return values.astype(np.float64, copy=False)

    def unit(self, name: str) -> str:
        """The attribute `unit` or `units` of an HDF5 dataset, or an empty string."""
        if self._kind != "hdf5":
            return ""
        with self._blaming_the_file(), self._hdf5() as file:
            attributes = file[name].attrs
            unit = attributes.get("units", attributes.get("unit", ""))
        return unit.decode(errors="replace") if isinstance(unit, bytes) else str(unit)

    def listing(self) -> str:
        """The arrays' names, for a message."""
        return ", ".join(self.names[:12]) or "no arrays of numbers"

    def _hdf5(self) -> Any:
        import h5py

        return h5py.File(self.path, "r", locking=False)

    def _names(self) -> list[str]:
        if self._kind == "npy":
            return [self.path.stem]
        if self._kind == "npz":
            with zipfile.ZipFile(self.path) as archive:
                names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
            if {"format", "shape", "data"} < set(names) <= _SCIPY_SPARSE:
                self._kind = "scipy-sparse"
                return [self.path.stem]
            return names
        if self._kind == "matlab":
            check_tags(self.path)
            return [name for name, _, kind in self._matlab_variables() if kind in _MATLAB_NUMBERS]
        names = []
        with self._hdf5() as file:
            file.visit(names.append)
            names = [name for name in names if not name.startswith("#")]
            sparse = [name for name in names if _SPARSE_ROWS in file[name].attrs]
            dense = [name for name in names if hasattr(file[name], "dtype") and name.rpartition("/")[0] not in sparse]
        return dense + sparse

    def _shape(self, name: str) -> tuple[int, ...]:
        if self._kind == "npy":
            with self.path.open("rb") as file:
                return _npy_shape(file)
        if self._kind in ("npz", "scipy-sparse"):
            with zipfile.ZipFile(self.path) as archive:
                if self._kind == "npz":
                    return _npy_shape(archive.open(f"{name}.npy"))
                return tuple(np.lib.format.read_array(archive.open("shape.npy"), allow_pickle=False))
        if self._kind == "matlab":
            return next(shape for found, shape, _ in self._matlab_variables() if found == name.split("/")[0])
        with self._hdf5() as file:
            item = file[name]
            if _SPARSE_ROWS in item.attrs:
                return int(np.ravel(item.attrs[_SPARSE_ROWS])[0]), item["jc"].size - 1
            return tuple(item.shape[::-1] if self._kind == "matlab-7.3" else item.shape)

    def _read(self, name: str) -> Any:
        if self._kind == "npy":
            return np.asarray(np.load(self.path, allow_pickle=False))
        if self._kind == "npz":
            with np.load(self.path, allow_pickle=False) as archive:
                return np.asarray(archive[name])
        if self._kind == "scipy-sparse":
            from scipy.sparse import load_npz

            return _checked(load_npz(self.path))
        if self._kind == "matlab":
            return self._read_matlab(name)
        with self._hdf5() as file:
            item = file[name]
            if _SPARSE_ROWS in item.attrs:
                return _matlab_sparse(item, self._shape(name))
            if item.attrs.get("MATLAB_class", b"double") in (b"char", "char") or item.attrs.get("MATLAB_empty", 0):
                raise ValueError(f"{name!r} is text, or empty")
            values = np.asarray(item[()])
        return values.T if self._kind == "matlab-7.3" else values  # MATLAB stores its arrays column by column

    def _matlab_variables(self) -> list[tuple[str, tuple[int, ...], str]]:
        from scipy.io import whosmat

        return list(whosmat(str(self.path)))

    def _structures(self) -> list[str]:
        return [name for name, _, kind in self._matlab_variables() if kind == "struct"]

    def _read_matlab(self, name: str) -> Any:
        from scipy.io import loadmat
        from scipy.sparse import issparse

        variable, *fields = name.split("/")
        value = loadmat(str(self.path), variable_names=[variable])[variable]
        for field in fields:
            value = value[field].item()
        return _checked(value) if issparse(value) else np.asarray(value)

    @contextmanager
    def _blaming_the_file(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # the libraries answer damaged bytes with errors of every class
            raise InputError(
                f"{self.path}: cannot be read ({error}). It may be cut short; save it again with plain arrays."
            ) from None


def _npy_shape(file: IO[bytes]) -> tuple[int, ...]:
    old = np.lib.format.read_magic(file) == (1, 0)
    return (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)[0]


def _matlab_sparse(group: Any, shape: tuple[int, ...]) -> Any:
    """MATLAB's compressed columns. A matrix of zeros has only `jc`, and room may be left over after the entries."""
    from scipy.sparse import csc_array

    starts = np.ravel(group["jc"][()]).astype(np.int64)
    if not starts[-1]:
        return csc_array(shape)
    values, rows = (np.ravel(group[part][()])[: starts[-1]] for part in ("data", "ir"))
    return _checked(csc_array((values, rows.astype(np.int64), starts), shape=shape))


def _checked(sparse: Any) -> Any:
    if hasattr(sparse, "check_format"):
        sparse.check_format(full_check=True)  # SciPy's compiled code trusts the indices
    return sparse


def open_arrays(path: Path) -> ArrayFile | None:
    """The file's arrays, or None if it is to be read as text. Its content decides, not its name."""
    with open_bytes(path) as file:
        start = file.read(512 + len(_HDF5))
    if start.startswith(b"\x93NUMPY"):
        return ArrayFile(path, "npy")
    if start.startswith(b"PK") and path.suffix.lower() in _SUFFIXES:
        return ArrayFile(path, "npz")
    if start.startswith(b"MATLAB") and start[126:128] in (b"IM", b"MI") and not start.endswith(_HDF5):
        return ArrayFile(path, "matlab")
    if start.startswith(_HDF5) or start.endswith(_HDF5):
        return ArrayFile(path, "matlab-7.3" if start.startswith(b"MATLAB") else "hdf5")
    return None

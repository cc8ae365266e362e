"""Matrices as finite-element programs write them."""

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import mmwrite, savemat

from drpdee_cli import load_case
from drpdee_cli.assembly import build_problem
from drpdee_cli.errors import InputError
from drpdee_cli.formats.matrices import read_matrix
from tests.formats.layouts import abaqus, columns, matrix_market, triplets

K = np.array([[4e7, -2e7], [-2e7, 2e7]])
CHAIN = 1e6 * (np.diag([5.25, 4.5, 3.5, 1.5]) - np.diag([2.5, 2, 1.5], 1) - np.diag([2.5, 2, 1.5], -1))


@pytest.mark.parametrize(
    ("name", "matrix"),
    [
        ("fortran.mtx", K),
        ("comma.mtx", [[4e7, -2e7], [-2e7, 2.5e7]]),
        ("both-triangles.mtx", [[4e7, -1e7], [-1e7, 2e7]]),
        ("abaqus.mtx", K),
        ("sparse73.mat", K),
    ],
)
def test_samples_that_are_read(faults, name, matrix):
    np.testing.assert_array_equal(read_matrix(faults / "matrices" / name), matrix)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cut.mtx", "last value.*is cut short"),
        ("huge.mtx", "10,000 by 10,000, and the size limit is 4,000"),
        ("huge-count.mtx", "the file has 2: a 2 by 2 matrix cannot have that many"),
    ],
)
def test_samples_that_are_refused(faults, name, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_matrix(faults / "matrices" / name)


MARKET = matrix_market(CHAIN)
READ = {
    "Fortran, as an array": matrix_market(CHAIN, listed=False).replace("e+", "D+"),
    "Fortran, in lower case": matrix_market(CHAIN, "{:24.15e}", symmetric=False).replace("e+", "d+"),
    "commas, as an array": matrix_market(CHAIN, listed=False, symmetric=False).replace(".", ","),
    "commas, without exponents": matrix_market(CHAIN, "{:.2f}").replace(".", ","),
    "both triangles": matrix_market(CHAIN, symmetric=False).replace("general", "symmetric"),
    "the upper triangle": MARKET.replace("\n2 1 ", "\n1 2 ").replace("\n3 2 ", "\n2 3 ").replace("\n4 3 ", "\n3 4 "),
    "whole, without a line end": MARKET.rstrip(),
    "Abaqus, two dofs a node": abaqus(CHAIN),
    "Abaqus, whole, in any order": "".join(sorted(abaqus(CHAIN, whole=True).splitlines(True), reverse=True)),
    "Abaqus, an internal node": "** matrix\n" + abaqus(CHAIN, ["9,1", "10,1", "10,2", "-1,1"]),
    "rows, columns and values": triplets(CHAIN),
}


@pytest.mark.parametrize("name", READ)
def test_variations_that_are_read(saved, name):
    np.testing.assert_array_equal(read_matrix(saved(READ[name])), CHAIN)


@pytest.mark.parametrize("matrix", [np.ones((5, 5)) + np.eye(5), [[1, 1, 1], [1, 2, 1], [1, 1, 3]], np.ones((4, 3))])
@pytest.mark.parametrize("form", ["{:g}", "{:.1f}"])
def test_a_table_of_whole_numbers_is_no_list_of_entries(saved, matrix, form):
    np.testing.assert_array_equal(read_matrix(saved(columns(*np.transpose(matrix), form=form))), matrix)


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("kind", [np.asarray, sparse.coo_array])
def test_what_scipy_writes(tmp_path, symmetry, kind):
    lower = np.tril(np.arange(1.0, 17).reshape(4, 4), -1)
    matrix = {"general": lower[:, :3], "symmetric": lower + lower.T + np.eye(4), "skew-symmetric": lower - lower.T}
    mmwrite(tmp_path / "k.mtx", kind(matrix[symmetry]), symmetry=symmetry)
    np.testing.assert_array_equal(read_matrix(tmp_path / "k.mtx"), matrix[symmetry])


REFUSED = {
    "cut in the digits": (MARKET[:-9], "cut short"),
    "cut before the exponent": (matrix_market(CHAIN, "{:g}")[:-5], "cut short"),
    "cut at a line": (MARKET[:-20], "promises 7 entries, but the file has 6"),
    "an array, cut": (matrix_market(CHAIN, listed=False)[:-16], "9 values.*calls for 10"),
    "a count too small": (MARKET.replace("4 4 7", "4 4 6"), "too many"),
    "a count too large": (MARKET.replace("4 4 7", f"4 4 {10**17}"), "cannot have that many"),
    "triangles that differ": (MARKET.replace("4 4 7", "4 4 8") + "1 2 -1e6\n", "line 5.*both triangles"),
    "counted from 0": (MARKET.replace("\n1 1 ", "\n0 0 "), "line 4: is no place"),
    "a pattern": (MARKET.replace("real", "pattern"), "real matrix"),
    "a word": (MARKET.replace("4.500000000e+06", "4.5x6"), "line 6"),
    "Abaqus, cut at a line": (abaqus(CHAIN)[:-35], "node 10, dof 6 has no diagonal"),
    "Abaqus, cut in the exponent": (abaqus(CHAIN)[:-2], "cut short"),
    "a huge array": ("%%MatrixMarket matrix array real general\n90000 90000\n1\n", "size limit"),
    "huge entries": ("1 1 1.0\n2 2 1.0\n70000 70000 1.0\n1 2 1.0\n", "size limit"),
    "a wide table": (("0 " * 4100 + "\n") * 2, "size limit"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_variations_that_are_refused(saved, name):
    text, message = REFUSED[name]
    with pytest.raises(InputError, match=f"file.txt.*{message}"):
        read_matrix(saved(text))


def _sparse_73(path, matrix):
    with h5py.File(path, "w", userblock_size=512) as file:
        group = file.create_group("K")
        group.attrs["MATLAB_sparse"] = np.uint64(matrix.shape[0])
        group["jc"] = matrix.indptr.astype(np.uint64)
        if matrix.nnz:
            group.update({"data": matrix.data, "ir": matrix.indices.astype(np.uint64)})
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.mark.parametrize(
    ("name", "save"),
    [("k.mat", _sparse_73), ("k.mat", lambda path, matrix: savemat(path, {"K": matrix})), ("k.npz", sparse.save_npz)],
)
def test_sparse_binary_files(tmp_path, name, save):
    for matrix in (np.triu(CHAIN)[:, :3], np.zeros((2, 2))):
        save(tmp_path / name, sparse.csc_array(matrix))
        np.testing.assert_array_equal(read_matrix(tmp_path / name), matrix)
    save(tmp_path / name, sparse.eye_array(50_000, format="csc"))
    with pytest.raises(InputError, match="50,000 by 50,000, and the size limit"):
        read_matrix(tmp_path / name)


@pytest.fixture
def structure(faults):
    """The state matrix of the two-storey case, with these keys of its model changed."""

    def build(**keys):
        changes = {f"model.{key.replace('_', '-')}": value for key, value in keys.items()}
        return build_problem(load_case(faults / "matrices" / "case.yaml", changes)).structure.linear()[0]

    return build


def test_a_flattened_matrix_that_can_be_no_diagonal(structure, faults, saved):
    np.testing.assert_array_equal(structure(stiffness=str(faults / "matrices" / "flat.txt")), structure())
    np.testing.assert_array_equal(structure(mass=str(saved("1e5\n0\n0\n1e5\n"))), structure())


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("mass", "2 1 1 2\n", "file.txt.*4 values may be a flattened 2 by 2"),
        ("damping_matrix", "2 -1 -1 2\n", "file.txt.*4 values may be a flattened 2 by 2"),
        ("damping_matrix", "2 0\n-1 2\n", "only a triangle"),
        ("stiffness", abaqus(np.diag([1e36, 1e7])), "dofs 1 have the penalty"),
        ("stiffness", "1 1 4e7\n900 900 2e7\n", "dofs 2, 3, 4, 5, 6, 7 and 892 more have no positive stiffness"),
    ],
    ids=["flat mass", "flat damping", "triangle", "penalty", "empty dofs"],
)
def test_matrices_that_do_not_make_a_structure(structure, saved, key, text, message):
    with pytest.raises(InputError, match=message):
        structure(**{key: str(saved(text))})


@pytest.mark.parametrize("text", ["4.5,2.25-,0\n2.25-,35,15-\n0,15000000-,15000000\n", "4.5 (2.25)\n(2.25) 3\n1 2\n"])
def test_rows_with_an_accountants_minus_do_not_pass_for_a_heading(saved, text):
    with pytest.raises(InputError, match=r"line 1: '\(?2\.25"):
        read_matrix(saved(text))

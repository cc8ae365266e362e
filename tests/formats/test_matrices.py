"""Matrices."""

import numpy as np
import pytest
from scipy.io import mmwrite, savemat
from scipy.sparse import coo_array

from drpdee_cli.errors import InputError
from drpdee_cli.formats.matrices import read_matrix

MATRIX = np.array([[87890625.5, -1200, 0], [-3, 2500.25, -0.04]])


def test_binary_formats(save_arrays):
    np.testing.assert_array_equal(read_matrix(save_arrays(k=MATRIX)), MATRIX)
    with pytest.raises(InputError, match="holds k, m"):
        read_matrix(save_arrays(k=MATRIX, m=MATRIX))


def test_a_binary_file_that_is_cut_short_is_refused(save_arrays):
    path = save_arrays(k=np.random.default_rng(1).random((40, 40)))
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(InputError, match="cut short"):
        read_matrix(path)


def test_a_matlab_file_with_a_damaged_tag_is_refused(tmp_path):
    savemat(tmp_path / "k.mat", {"k": MATRIX})
    data = bytearray((tmp_path / "k.mat").read_bytes())
    data[-MATRIX.nbytes - 8] = 200  # the type of the values
    (tmp_path / "k.mat").write_bytes(data)
    with pytest.raises(InputError, match="a variable is damaged"):
        read_matrix(tmp_path / "k.mat")


def test_npy_and_matrix_market(tmp_path):
    np.save(tmp_path / "k.npy", MATRIX)
    mmwrite(tmp_path / "k.mtx", coo_array(MATRIX))
    for name in ("k.npy", "k.mtx"):
        np.testing.assert_array_equal(read_matrix(tmp_path / name), MATRIX)


def test_pickled_objects_are_not_loaded(tmp_path):
    np.save(tmp_path / "k.npy", np.array([{}], dtype=object))
    with pytest.raises(InputError, match="plain arrays"):
        read_matrix(tmp_path / "k.npy")


@pytest.mark.parametrize(
    "text",
    [
        '"87,890,625.5",-1200,0\n-3,"2,500.25",-0.04\n',
        "87.890.625,5;-1200;0\n-3;2.500,25;-0,04\n",
        "87 890 625,5;-1 200;0\n-3;2 500,25;-0,04\n",
        ",x1,x2,x3\nx1,87890625.5,-1200,0\nx2,-3,2500.25,-0.04\n",
        ",0,1,2\n0,87890625.5,-1200,0\n1,-3,2500.25,-0.04\n",
        "Stiffness,,,\n,,,\n,87890625.5,-1200,0\n,-3,2500.25,-0.04\n",
    ],
)
def test_grouped_digits_labels_and_margins(tmp_path, text):
    (tmp_path / "k.csv").write_text(text)
    np.testing.assert_array_equal(read_matrix(tmp_path / "k.csv"), MATRIX)


def test_two_columns_of_whole_numbers_are_not_decimal_commas(tmp_path):
    (tmp_path / "k.csv").write_text("1,0\n0,1\n")
    np.testing.assert_array_equal(read_matrix(tmp_path / "k.csv"), np.eye(2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,200\t0\n0\t1,200\n", "decimals or thousands"),
        ("1 2\n3 4 5\n", "line 2: has 3 values"),
        ("1,2,3\n4,,6\n7,8,9\n", "line 2: column 2"),
        ("1,2,3\n4,5,6\n7,8\n", "cut short"),
    ],
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "k.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_matrix(tmp_path / "k.csv")

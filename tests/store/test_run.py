"""The run directory gives back what it was given, or says which file to redo."""

import errno
import os
import subprocess
import sys
import threading

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from drpdee_cli import InputError, RunError
from drpdee_cli.results import Data, plain
from drpdee_cli.store import lock
from drpdee_cli.store.run import Header, RunDirectory

HEADER = Header("solve", "abc", {"model": "1"}, {"name": "x"}, 1, 0.5, ["a warning"])
TREE = {"roof": {"pf": Data(np.linspace(0, 1, 300).reshape(3, 100), "Probability", "1"), "unit": "m"}, "runs": 800}
SEEDED = settings(derandomize=True, max_examples=100, deadline=None, database=None)


@pytest.fixture
def store(tmp_path):
    store = RunDirectory(tmp_path)
    store.write(HEADER, TREE)
    return store


def test_the_index_opens_everything_from_anywhere(store, tmp_path_factory):
    store.link(["simulate", "solve"])
    moved = store.folder.rename(tmp_path_factory.mktemp("elsewhere") / "run")
    with h5py.File(moved / "store.h5") as file:
        assert list(file) == ["solve"]
        assert dict(file["solve/roof/pf"].attrs) == {"description": "Probability", "units": "1"}
    assert RunDirectory(moved).header("solve") == HEADER


TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=8)
SHAPES = arrays.array_shapes(min_dims=0, min_side=0, max_side=3)
LEAVES = (
    arrays.arrays(st.sampled_from(["f8", "f4", "i8", "u8", "?"]), SHAPES).map(lambda array: Data(array, "Any array"))
    | st.lists(TEXT, max_size=3).map(lambda texts: Data(np.array(texts, dtype=str), "Texts"))
    | st.integers(-(2**63), 2**63 - 1)
    | st.floats()
    | st.booleans()
    | st.none()
    | TEXT
)
KEYS = st.sampled_from(["a", "no", "0", "é", "a.b", "a b"])
TREES = st.dictionaries(KEYS, st.recursive(LEAVES, lambda inner: st.dictionaries(KEYS, inner), max_leaves=4))


@SEEDED
@given(tree=TREES)
def test_any_tree_comes_back_the_same_from_disk_and_memory(tmp_path_factory, tree):
    store = RunDirectory(tmp_path_factory.getbasetemp())
    store.write(HEADER, tree)
    np.testing.assert_equal(store.read("solve"), plain(tree))


@SEEDED
@given(place=st.floats(0, 1, exclude_max=True), flip=st.integers(0, 255))
def test_any_damage_to_the_numbers_is_noticed(tmp_path_factory, place, flip):
    store = RunDirectory(tmp_path_factory.getbasetemp())
    store.write(HEADER, TREE)
    content = bytearray(store.path("solve").read_bytes())
    position = int(place * len(content))
    content[position] ^= flip
    store.path("solve").write_bytes(content if flip % 4 else content[:position])
    try:
        store.header("solve")
        np.testing.assert_array_equal(store.read("solve")["roof"]["pf"], TREE["roof"]["pf"].values)
    except InputError as error:
        assert "solve.h5" in str(error) and "drpdee solve" in str(error)


def test_foreign_and_future_files_are_named(store):
    os.link(store.path("solve"), store.path("mcs"))
    h5py.File(store.path("simulate"), "w").close()
    with h5py.File(store.path("identify"), "w") as file:
        file.attrs["format_version"] = 2
    for stage, cause in [("mcs", "results of solve"), ("simulate", "not written by drpdee"), ("identify", "newer")]:
        with pytest.raises(InputError, match=f"{stage}.h5 .*{cause}.*`drpdee {stage} "):
            store.header(stage)


def test_a_full_disk_leaves_the_earlier_result_whole(store):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**24, before[1]))
    try:
        with pytest.raises(RunError, match="cannot write .*solve.h5"):
            store.write(HEADER, {"large": np.ones((3000, 1000))})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert [path.name for path in store.folder.iterdir()] == ["solve.h5"]
    np.testing.assert_equal(store.read("solve"), plain(TREE))


def test_no_file_system_lock_is_taken(store, monkeypatch):
    fcntl = pytest.importorskip("fcntl")
    with store.path("solve").open() as held:
        # HDF5 meets a lock that another holds as it meets a file system without locks: its flock fails.
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(OSError, match="lock"):
            h5py.File(store.path("solve"), locking=True)

        def no_locks(*arguments):
            raise OSError(errno.ENOLCK, "No locks available")

        monkeypatch.setattr(fcntl, "flock", no_locks)
        monkeypatch.setattr(fcntl, "lockf", no_locks)
        with store.reserve("solve", print):
            assert store.read("solve")["runs"] == 800
            store.write(HEADER, TREE)


def test_a_second_job_waits_for_the_first(store):
    events, waiting = [], threading.Event()

    def second():
        with store.reserve("solve", lambda holder: waiting.set()):
            events.append("second")

    with store.reserve("solve", print):
        thread = threading.Thread(target=second)
        thread.start()
        assert waiting.wait(30)
        events.append("first")
    thread.join()
    assert events == ["first", "second"]


def test_a_killed_job_leaves_nothing_in_the_way(store):
    script = "import os, pathlib, sys; from drpdee_cli.store.lock import locked\n"
    script += "with locked(pathlib.Path(sys.argv[1]), print): os._exit(0)"
    subprocess.run([sys.executable, "-c", script, store.folder / ".solve.lock"], check=True)
    (store.folder / ".solve.h5.0123.tmp").touch()
    assert (store.folder / ".solve.lock").exists()
    with store.reserve("solve", pytest.fail):
        pass
    assert [path.name for path in store.folder.iterdir()] == ["solve.h5"]


def test_a_silent_job_on_another_machine_loses_its_lock(store, monkeypatch):
    monkeypatch.setattr(lock, "SILENCE_SECONDS", 0.3)
    (store.folder / ".solve.lock").write_text("process 1 on another-node")
    holders = []
    with store.reserve("solve", holders.append):
        assert holders == ["process 1 on another-node"]

"""The cache of compiled code: used again when nothing has changed, and never when something has."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import drpdee_cli
from drpdee_cli.compute import jit

# Both compiled forms of a one-storey chain's equations, and those of a second law to tell from the first.
SCRIPT = """
import numpy as np
from drpdee_cli.compute.jit import kernel
from drpdee_cli.compute.lanes import WIDTH, rows_at
from drpdee_cli.models import chain, heun, springs

@kernel
def acceleration(address, room, layout):
    ones, out = rows_at(room, 0), rows_at(room, 2 * WIDTH)
    heun.call_rates(address, (0.0, ones, ones, ones, ones, layout, out))
    return room[3 * WIDTH]

layout = np.array([1, 7] + [0] * 10)
for law in (springs.cubic, springs.linear):
    print(acceleration(chain.chain_rates(law, 0, False).address, np.ones(4 * WIDTH), layout))
chain._unrolled_steps(springs.cubic, 0, 1)
"""


def test_an_edited_spring_law_is_compiled_again_and_an_unchanged_one_is_not(tmp_path):
    package, cache = tmp_path / "drpdee_cli", tmp_path / "cache"
    shutil.copytree(Path(drpdee_cli.__file__).parent, package)
    (tmp_path / "script.py").write_text(SCRIPT)

    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": str(tmp_path)}
        printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, env=environment, text=True)
        return [float(word) for word in printed.split()], {(f, f.stat().st_mtime_ns) for f in cache.rglob("*.nbc")}

    accelerations, compiled = run()
    assert accelerations == [-3, -2]
    assert run() == (accelerations, compiled)
    springs = package / "models" / "springs.py"
    springs.write_text(springs.read_text(encoding="utf-8").replace("d * d * d,", "d * d * d * 5.0,"), encoding="utf-8")
    accelerations, after = run()
    assert accelerations == [-7, -2]
    assert len([file for file, _ in after - compiled if file.name.startswith("heun")]) == 1


@pytest.mark.parametrize(("blocked", "expected"), [([], "chosen"), (["chosen"], "home"), (["chosen", "home"], "tmp")])
def test_the_cache_goes_to_the_first_folder_that_can_be_written(tmp_path, monkeypatch, blocked, expected):
    for name in blocked:
        (tmp_path / name).write_text("a file, where a folder should be")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "tmp"))
    assert jit.cache_root.__wrapped__().parent == tmp_path / expected

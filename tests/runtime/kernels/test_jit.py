"""The cache of compiled kernels."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbh_spark.runtime.kernels.arrays import sort_in_place
from tests.support import ROOT

# It lies in another file than the kernel that it calls.
CALLER = """
from lbh_spark.runtime.kernels.jit import kernel
from lbh_spark.runtime.kernels.randomness import uniform

@kernel
def draw():
    return uniform(1, 2, 3)
"""


@pytest.fixture
def copy(tmp_path):
    package = tmp_path / "copy" / "lbh_spark"
    shutil.copytree(ROOT / "lbh_spark", package, ignore=lambda *_: ["__pycache__"])
    (package / "caller.py").write_text(CALLER)
    return package


def run_kernel(path, *prefix, **variables):
    code = f"import sys; sys.path.insert(0, {str(path)!r}); import lbh_spark.caller as c"
    command = [
        *prefix,
        sys.executable,
        "-c",
        f"{code}; print(c.draw(), sum(c.draw.stats.cache_hits.values()))",
    ]
    kept = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    return subprocess.check_output(command, text=True, env=kept | variables).split()


def test_a_change_to_a_callee_reaches_its_cached_callers(copy):
    number, _ = run_kernel(copy.parent)
    assert run_kernel(copy.parent) == [number, "1"]
    with open(next(copy.rglob("randomness.py")), "a") as source:
        source.write("\n\n@kernel\ndef uniform(seed, item, draw):\n    return 0.25\n")
    assert run_kernel(copy.parent) == ["0.25", "0"]


def without_root():
    """Return a command prefix under which file permissions hold, even for root."""
    if os.geteuid() == 0 and not shutil.which("setpriv"):
        pytest.skip("root needs setpriv to obey permissions")
    return ["setpriv", "--bounding-set=-dac_override"] * (os.geteuid() == 0)


@pytest.mark.parametrize("home", ["home", "copy/no home"])
def test_a_read_only_install_uses_the_kernels_that_came_with_it(copy, tmp_path, home):
    number, _ = run_kernel(copy.parent)
    subprocess.run(["chmod", "-R", "a-w", copy.parent], check=True)
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / home))
    try:
        assert run_kernel(copy.parent, *without_root(), **homes) == [number, "1"]
    finally:
        subprocess.run(["chmod", "-R", "u+w", copy.parent], check=True)


def test_kernels_are_saved_beside_read_only_files(copy):
    run_kernel(copy.parent)
    for path in copy.rglob("__pycache__/*"):
        path.unlink() if path.suffix in (".nbi", ".nbc") else path.chmod(0o444)
    assert [run_kernel(copy.parent, *without_root())[1] for _ in range(2)] == ["0", "1"]


def test_a_zip_needs_no_writable_home(copy, tmp_path):
    zipped = shutil.make_archive(str(tmp_path / "zipped"), "zip", copy.parent)
    nowhere = f"{zipped}/home"
    assert 0 <= float(run_kernel(zipped, HOME=nowhere, XDG_CACHE_HOME=nowhere)[0]) < 1


@given(st.lists(st.integers(-50, 50), max_size=200))
def test_the_kernels_own_sort(values):
    sort_in_place(array := np.array(values, np.int32))
    assert array.tolist() == sorted(values)

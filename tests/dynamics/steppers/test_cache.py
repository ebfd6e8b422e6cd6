"""Who has to compile, and that no trouble with the cache stops a run."""

import os
import shutil
import subprocess
import sys

import pytest

from harness.environments import CLEAN, ROOT

pytestmark = [pytest.mark.slow, pytest.mark.skipif(os.name != "posix", reason="Unix permissions")]

COUNTING = """
from numba.core.event import install_recorder
with install_recorder("numba:compile") as compilations:
    {}
print(len(compilations.buffer))
"""
STEPPERS = "import pdsc_explorer as pdsc; pdsc.dynamics.warm_up()"
SMALL = "import small; assert small.double(21) == 42"
SMALL_KERNEL = """
from pdsc_explorer.dynamics.steppers.jit import kernel
double = kernel(lambda x: 2 * x)
"""
NOBODY = 65534


@pytest.fixture
def site(tmp_path):
    """The folder of an install, beside a home that anyone can write."""
    (tmp_path / "home").mkdir()
    (tmp_path / "home").chmod(0o777)
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "small.py").write_text(SMALL_KERNEL)
    yield tmp_path / "site"
    subprocess.run(["chmod", "-R", "u+w", tmp_path], check=True)


def compiles(code, site, user=()):
    home = {"HOME": str(site.parent / "home"), "XDG_CACHE_HOME": str(site.parent / "home")}
    command = [*user, sys.executable, "-c", COUNTING.format(code)]
    done = subprocess.run(command, cwd=site, env=os.environ | CLEAN | home, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return int(done.stdout) > 0


def student(*locked):
    """Make folders read-only, and return how to start a command as a user whom that binds."""
    subprocess.run(["chmod", "-R", "a-w", *locked], check=True)
    if os.geteuid() != 0:
        return []
    # Python itself may lie in root's home, so the second user keeps the right to read.
    reading = ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
    return ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups", *reading]


def test_a_student_uses_the_steppers_that_the_administrator_compiled(site):
    shutil.copytree(ROOT / "pdsc_explorer", site / "pdsc_explorer")
    compiles(STEPPERS, site)
    assert not compiles(STEPPERS, site, student(site))


def test_what_the_administrator_left_out_is_compiled_once(site):
    assert [compiles(SMALL, site, student(site)) for _ in range(2)] == [True, False]


def test_a_run_needs_no_folder_that_it_can_write(site):
    assert compiles(SMALL, site, student(site, site.parent / "home"))
    assert not list(site.parent.rglob("*.nb?"))


def test_a_full_disk_stops_no_run(site):
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    assert compiles(f"import small; {no_room}; {SMALL}", site)
    assert not list(site.parent.rglob("*.nb?"))

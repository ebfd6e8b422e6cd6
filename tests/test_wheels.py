"""On the systems that we cannot run, installing must at least need no compiler."""

import shutil
import subprocess
import sys

import pytest

from harness.environments import ROOT, run, uv
from harness.pythons import NEWEST, NEWEST_ON_INTEL_MACS, OLDEST, problem

#: By uv's name for each system: pip's name, and the newest Python.
PLATFORMS = {
    "x86_64-pc-windows-msvc": ("win_amd64", NEWEST),
    "x86_64-apple-darwin": ("macosx_14_0_x86_64", NEWEST_ON_INTEL_MACS),
    "aarch64-apple-darwin": ("macosx_14_0_arm64", NEWEST),
}


def download_wheels(platform, version, folder):
    # Asked for wheels alone, pip would fall back on older versions, which a user's pip does not.
    # It would also read the requirements' markers as this machine does. So uv chooses first.
    python = ["--python-version", "{}.{}".format(*version)]
    target = ["--python-platform", platform, *python]
    pins = uv("pip", "compile", "--no-header", "--no-annotate", *target, ROOT / "pyproject.toml")
    wheels = ["--only-binary=:all:", "--platform", PLATFORMS[platform][0], *python]
    run(sys.executable, "-m", "pip", "download", "--no-deps", "-d", folder, *wheels, *pins.split())
    assert len(list(folder.glob("*.whl"))) == len(pins.split()) > 50


@pytest.mark.extended
@pytest.mark.parametrize("platform", PLATFORMS)
def test_pips_choices_have_wheels_for_just_the_stated_pythons(platform, tmp_path):
    _, (major, minor) = PLATFORMS[platform]
    download_wheels(platform, OLDEST, tmp_path / "oldest")
    download_wheels(platform, (major, minor), tmp_path / "newest")
    with pytest.raises(AssertionError, match="No matching distribution"):
        download_wheels(platform, (major, minor + 1), tmp_path / "next")


def test_a_python_without_wheels_is_told_which_have_them():
    linux, mac = "linux-x86_64", "macosx-10.15-universal2"
    assert problem((3, 11), linux, "x86_64") is problem((3, 14), linux, "x86_64") is None
    assert problem((3, 13), mac, "x86_64") is problem((3, 14), mac, "arm64") is None
    assert "3.11 to 3.14" in problem((3, 10), linux, "x86_64")
    assert "3.11 to 3.14" in problem((3, 15), linux, "x86_64")
    assert "3.11 to 3.13" in problem((3, 14), mac, "x86_64")
    assert "Windows on ARM" in problem((3, 13), "win-arm64", "ARM64")


@pytest.mark.skipif(not shutil.which("make"), reason="there is no make")
def test_make_run_says_so_before_it_installs_anything(tmp_path):
    shutil.copytree(ROOT / "harness", tmp_path / "harness")
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "newer.py").write_text(
        "import runpy, sys\n"
        "sys.version_info = (3, 15, 0)\n"
        "runpy.run_path(sys.argv[1], run_name='__main__')"
    )
    command = ["make", "run", f"PYTHON={sys.executable} newer.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and "This is Python 3.15" in done.stderr
    assert not (tmp_path / ".venv").exists()

"""The package as users get it: read-only, by Binder's recipe, and among old and new libraries."""

import json
import re
import shutil
import stat
import sys
import sysconfig
import tomllib

import psutil
import pytest
from packaging.requirements import Requirement
from playwright.sync_api import expect

import pdsc_explorer as pdsc
from harness.browser import TOKEN, Server, launch, wait_for
from harness.environments import CLEAN, OLDEST, ROOT, make_environment, run, uv

pytestmark = pytest.mark.browser

#: From setup.py in googlecolab/colabtools, less what has no bearing on our requirements.
COLAB = ["ipykernel==6.17.1", "ipython==7.34.0", "notebook==6.5.7", "pandas==2.2.2"]
COLAB += ["requests==2.32.3", "tornado==6.4.2"]

EXPORTS = """
import xarray
pdsc.files.export_netcdf(run, "run.nc")
assert (xarray.load_dataset("run.nc").signal_real == pdsc.load("run.npz").signal.real).all()
pdsc.plots.save_figure(pdsc.plots.plot_branches(branch), "branch.pdf")
pdsc.analysis.design_pattern  # loads the module that has the same name as the next function
assert pdsc.analysis.catalogue(4)
"""


def visit_every_app(tab):
    tab.wait_for_frames(5)
    for name, text in [
        ("Atlas", "Branch (iii)"),
        ("Comb designer", "odd modes"),
        ("Your device", "669.1"),
        ("Tutorials", "threshold"),
    ]:
        tab.press(name)
        tab.sees(text)


def test_the_wheel_serves_every_app_from_a_read_only_install(tab, tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--target",
        tmp_path / "site",
        *tmp_path.glob("*.whl"),
    )
    package = tmp_path / "site" / "pdsc_explorer"
    assert (package / "py.typed").exists()
    # Permissions do not stop root, but a file where each cache folder would go does.
    for folder in [path.parent for path in package.rglob("__init__.py")]:
        shutil.rmtree(folder / "__pycache__", ignore_errors=True)
        (folder / "__pycache__").touch()
    installed = set(package.rglob("*"))
    for path in installed:
        path.chmod(path.stat().st_mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
    options = {
        "program": tmp_path / "site" / "bin" / "pdsc-explorer",
        "PYTHONPATH": str(tmp_path / "site"),
        "XDG_CACHE_HOME": str(tmp_path / "cache"),
    }
    with launch(tmp_path, **options) as server:
        tab.open(server.address)
        visit_every_app(tab)
        tab.page.close()
    with launch(tmp_path, "lab", **options):
        copied = tmp_path / "pdsc-notebooks" / "apps" / "explorer.ipynb"
        assert copied.stat().st_mode & stat.S_IWUSR
    assert set(package.rglob("*")) == installed
    if sysconfig.get_platform().startswith("linux"):
        assert list((tmp_path / "cache").rglob("*.nbi"))


@pytest.mark.skipif(sys.platform != "linux", reason="Binder's scripts are for Linux")
@pytest.mark.extended
def test_binder_recipe_under_a_prefix_with_a_token(tab, tmp_path):
    home, environment = tmp_path / "home", tmp_path / "environment"
    shutil.copytree(ROOT, home, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    run(sys.executable, "-m", "venv", environment)
    uv("pip", "install", "--python", environment, "-r", home / "binder" / "requirements.txt")
    path = f"{environment / 'bin'}:/usr/bin:/bin"
    run("env", f"PATH={path}", "binder/postBuild", cwd=home)
    compiled = set(environment.rglob("*.nbc"))

    prefix = "/user/some-one/"
    command = [
        home / "binder" / "start",
        "jupyter",
        "lab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port={port}",
        f"--ServerApp.base_url={prefix}",
    ]
    with Server(command, home, prefix, PATH=path) as server:
        tab.open(f"{server.address}voila/render/notebooks/apps/explorer.ipynb?token={TOKEN}")
        run_file = tmp_path / "run.npz"
        cavity = pdsc.Cavity(drive=4)
        pdsc.save(
            pdsc.simulate(cavity, pdsc.crystal(cavity, "PPN"), 20, frame_interval=0.02), run_file
        )
        tab.unfold("Save")
        tab.upload("Open a saved run", run_file)
        expect(tab.status).to_contain_text("phases ++−")
        visit_every_app(tab)
        (kernel,) = server.kernels()
        assert psutil.Process(kernel.pid).memory_info().rss < 500e6
        assert compiled and set(environment.rglob("*.nbc")) == compiled

        tab.page.goto(tab.page.locator(".pdsc-lessons a:has(img)").first.get_attribute("href"))
        tab.wait_for_frames(1, "")
        tab.close()
        wait_for(lambda: not server.kernels(), "the kernels to go")


def use_every_part(programs, tab, folder):
    """Run the README's script and the exports, then open every page and a tutorial."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    script = re.search(r"^```python\n(.*?)^```", readme, re.M | re.S)[1]
    run(programs / "python", "-I", "-c", script + EXPORTS, cwd=folder)
    with launch(folder, program=programs / "pdsc-explorer", **CLEAN) as server:
        tab.open(server.address)
        visit_every_app(tab)
        tab.page.goto(tab.page.locator(".pdsc-lessons a:has(img)").first.get_attribute("href"))
        tab.wait_for_frames(1, "")
        tab.page.close()


@pytest.mark.extended
def test_the_oldest_libraries_that_are_allowed(tab, tmp_path):
    programs = make_environment(tmp_path / "oldest", *OLDEST)
    listed = json.loads(uv("pip", "list", "--python", programs / "python", "--format", "json"))
    installed = {each["name"].lower(): each["version"] for each in listed}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for wanted in map(Requirement, project["dependencies"]):
        if wanted.marker is None:
            assert f">={installed[wanted.name]}" in map(str, wanted.specifier)
    use_every_part(programs, tab, tmp_path)


@pytest.mark.extended
def test_pip_leaves_the_versions_that_colab_pins(tab, tmp_path):
    uv("venv", "--seed", "--python", sys.executable, tmp_path / "colab")
    programs = tmp_path / "colab" / "bin"
    uv("pip", "install", "--python", programs / "python", "--exclude-newer", "2025-07-01", *COLAB)
    run(programs / "pip", "install", ROOT)
    assert set(COLAB) <= set(run(programs / "pip", "freeze").split())
    use_every_part(programs, tab, tmp_path)


@pytest.mark.extended
def test_the_newest_libraries_on_python_3_13(tab, tmp_path):
    use_every_part(make_environment(tmp_path / "newest", python="3.13"), tab, tmp_path)


@pytest.mark.extended
def test_the_quick_tests_pass_on_the_oldest_libraries(tmp_path):
    python = make_environment(tmp_path / "oldest", *OLDEST) / "python"
    tools = ["pytest", "pytest-xdist", "hypothesis", "openpyxl", "netCDF4", "psutil", "distributed"]
    uv("pip", "install", "--python", python, "--exclude-newer", "2024-12-01", *tools)
    quick = ["-m", "not browser and not slow and not extended", "--ignore", "tests/browser"]
    cache = f"NUMBA_CACHE_DIR={tmp_path / 'numba'}"  # another version must not overwrite ours
    assert " passed" in run("env", cache, python, "-m", "pytest", "-n", "2", *quick, cwd=ROOT)

"""The package as users get it: a read-only wheel, and Binder's recipe in a clean environment."""

import shutil
import stat
import subprocess
import sys
import sysconfig
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

import pdsc_explorer as pdsc
from tests.browser.harness import TOKEN, Server, launch, wait_for

pytestmark = pytest.mark.browser
ROOT = Path(__file__).parents[2]


def run(*command, **options):
    return subprocess.run(
        list(map(str, command)), check=True, capture_output=True, text=True, **options
    ).stdout


def visit_every_app(tab):
    tab.wait_for_frames(5)
    for name, text in [
        ("Atlas", "Branch (iii)"),
        ("Comb designer", "odd modes"),
        ("Your device", "669.1"),
        ("Pursuing", "Full period"),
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
def test_binder_recipe_under_a_prefix_with_a_token(tab, tmp_path):
    home, environment = tmp_path / "home", tmp_path / "environment"
    shutil.copytree(ROOT, home, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    run(sys.executable, "-m", "venv", environment)
    run(
        environment / "bin" / "pip",
        "install",
        "--no-compile",
        "-r",
        home / "binder" / "requirements.txt",
    )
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
        tab.unfold("Save, open and share")
        tab.upload("Open a saved run", run_file)
        expect(tab.status).to_contain_text("pattern PPN")
        visit_every_app(tab)
        (kernel,) = server.kernels()
        assert psutil.Process(kernel.pid).memory_info().rss < 500e6
        assert compiled and set(environment.rglob("*.nbc")) == compiled

        tab.page.goto(tab.page.locator(".pdsc-lessons a").first.get_attribute("href"))
        tab.wait_for_frames(1, "")
        tab.close()
        wait_for(lambda: not server.kernels(), "the kernels to go")

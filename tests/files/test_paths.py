"""Every function that writes to a user's path treats it in the same way."""

import errno
import os
import traceback
from pathlib import Path

import pytest

import pdsc_explorer as pdsc
from pdsc_explorer.dynamics.sweep.checkpoint import Checkpoint
from pdsc_explorer.plots.printing.page import PrintFigure

DATA = Path(__file__).parents[1] / "data"
RUN, BRANCH = (pdsc.load(DATA / f"{name}_v1.npz") for name in ("run", "branch"))
SPECTRUM = pdsc.files.read_spectrum(pdsc.files.example_spectrum())


def blank_figure():
    return PrintFigure(figsize=(1, 1))


def sweep(path):
    return pdsc.sweep(pdsc.Cavity(), {"drive": [0.1]}, duration=0.1, workers=1, checkpoint=path)


REPLACING = {
    "run.npz": lambda path: pdsc.save(RUN, path),
    "run.mat": lambda path: pdsc.files.export_mat(RUN, path),
    "run.nc": lambda path: pdsc.files.export_netcdf(RUN, path),
    "profile.csv": lambda path: pdsc.files.export_profile(RUN.cavity, RUN.final, path),
    "comb.csv": lambda path: pdsc.files.export_comb(RUN.final, path),
    "branch.csv": lambda path: pdsc.files.export_branch(BRANCH, path),
    "spectrum.csv": lambda path: pdsc.files.export_spectrum(SPECTRUM, path),
    "figure.svg": lambda path: pdsc.plots.save_figure(blank_figure(), path),
}
WRITERS = REPLACING | {
    "run.gif": lambda path: pdsc.plots.save_animation(RUN, path, frames=1),
    "printed.svg": lambda path: blank_figure().savefig(path),
    "sweep.jsonl": sweep,
}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def failing(number):
    def fail(path, *_):
        raise OSError(number, os.strerror(number), str(path))

    return fail


@pytest.mark.slow
@pytest.mark.parametrize("name", WRITERS)
def test_a_file_is_written_at_home_until_it_is_protected(name, home):
    WRITERS[name](f"~/{name}")
    path = home / name
    assert path.stat().st_size > 0
    path.write_bytes(b"")
    path.chmod(0o444)
    refusal = ValueError if name == "sweep.jsonl" else PermissionError
    with pytest.raises(refusal, match=f"write-protected: '~/{name}'$"):
        WRITERS[name](f"~/{name}")
    assert path.read_bytes() == b""


@pytest.mark.parametrize("name", REPLACING)
def test_a_full_disk_is_named_by_the_users_path(name, home, monkeypatch):
    (home / name).write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
    with pytest.raises(OSError) as caught:
        REPLACING[name](name)
    assert (caught.value.errno, caught.value.filename) == (errno.ENOSPC, name)
    assert [file.read_bytes() for file in home.iterdir() if file.is_file()] == [b"old"]


def test_a_full_disk_under_a_checkpoint_is_named_too(monkeypatch):
    monkeypatch.setattr(os, "fsync", failing(errno.ENOSPC))
    with pytest.raises(OSError, match=r"'~/sweep\.jsonl'$"):
        Checkpoint("~/sweep.jsonl", "abc").append({"index": 0})


def test_a_closed_folder_does_not_show_the_draft(monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(PermissionError) as caught:
        patch.setattr(Path, "open", failing(errno.EACCES))  # no folder is closed to root
        pdsc.save(RUN, "run.npz")
    assert caught.value.filename == "run.npz"
    assert ".part" not in "".join(traceback.format_exception(caught.value))


def test_a_link_to_a_protected_file_is_refused(home):
    (home / "kept.npz").touch(0o444)
    (home / "link.npz").symlink_to("kept.npz")
    with pytest.raises(PermissionError, match=r"'link\.npz'"):
        pdsc.save(RUN, "link.npz")


def test_a_checkpoint_at_home_is_found_again():
    Checkpoint("~/sweep.jsonl", "abc").open()
    assert Checkpoint("~/sweep.jsonl", "abc").is_begun()


def test_a_tilde_that_names_nobody_is_part_of_the_name(home):
    pdsc.save(RUN, "~run.npz")
    assert pdsc.load(home / "~run.npz").final == RUN.final

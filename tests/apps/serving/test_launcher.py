import io
import os
import socket
from contextlib import nullcontext, redirect_stdout

import pytest

import pdsc_explorer as pdsc
from harness.environments import free_port
from pdsc_explorer.apps.hosting import copy_notebooks
from pdsc_explorer.apps.serving import launcher
from pdsc_explorer.apps.serving.launcher import main


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"pdsc-explorer {pdsc.__version__}\n"


def test_a_port_in_use_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(SystemExit, match="2"):
        main(["--port", str(taken.getsockname()[1])])
    assert "Choose another with --port" in capsys.readouterr().err


@pytest.fixture
def no_compiling(monkeypatch):
    monkeypatch.setattr(os, "environ", os.environ.copy())
    monkeypatch.setattr(launcher, "compiling", nullcontext)


def test_a_launcher_that_is_still_starting_keeps_its_port_from_the_next(no_compiling, monkeypatch):
    ports = []

    def start_slowly(settle, *_):
        ports.append(settle.keywords["port"])
        if len(ports) == 1:
            main([])

    monkeypatch.setattr(launcher, "DEFAULT_PORT", free_port())
    monkeypatch.setattr(launcher, "_serve_apps", start_slowly)
    main([])
    assert ports[0] < ports[1]


def test_a_folder_is_named_on_a_stream_that_lacks_its_letters(no_compiling, monkeypatch, tmp_path):
    monkeypatch.setattr(launcher, "_serve_lab", lambda *_: None)
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "cp1252")) as stream:
        main(["lab", "--folder", str(tmp_path / "δ"), "--port", str(free_port())])
    assert rb"\u03b4" in stream.buffer.getvalue()


def test_copying_notebooks_never_overwrites_an_edit(tmp_path):
    edited, removed, *_ = copy_notebooks(tmp_path)
    edited.write_text("mine")
    removed.unlink()
    assert copy_notebooks(tmp_path) == [removed]
    assert edited.read_text() == "mine"

"""The `pdsc-explorer` command."""

import argparse
import os
import shutil
import socket
import threading
import webbrowser
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pdsc_explorer.apps.hosting import (
    DEFAULT_CULL_SECONDS,
    DEFAULT_PORT,
    PACKAGE,
    configure,
    shipped_notebooks,
)
from pdsc_explorer.model.version import __version__

_HOST = "127.0.0.1"
_COPY_FOLDER = "pdsc-notebooks"


def copy_notebooks(folder: Path) -> list[Path]:
    """Copy the notebooks that `folder` lacks, leaving the rest alone; return the new ones."""
    source, copied = shipped_notebooks(), []
    for notebook in sorted(source.rglob("*.ipynb")):
        target = folder / notebook.relative_to(source)
        if ".ipynb_checkpoints" not in notebook.parts and not os.path.lexists(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(notebook, target)  # not its permissions, which may be read-only
            copied.append(target)
    return copied


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pdsc-explorer",
        description=f"Explore soliton crystals in your browser. Serves on {_HOST} only.",
    )
    add = parser.add_argument
    add(
        "host",
        nargs="?",
        choices=["app", "lab"],
        default="app",
        help="the apps (default), or the notebooks in JupyterLab",
    )
    add(
        "--port",
        type=int,
        help=f"the port to serve on (default: the first free one from {DEFAULT_PORT})",
    )
    add("--no-browser", action="store_true", help="print the address instead of opening it")
    add(
        "--folder",
        type=Path,
        help=f"for lab: where your copies of the notebooks go "
        f"(default: ./{_COPY_FOLDER}, or a checkout's own notebooks)",
    )
    add(
        "--cull-after",
        type=int,
        default=DEFAULT_CULL_SECONDS,
        metavar="SECONDS",
        help="stop an idle kernel this long after its last tab closed; 0 never "
        "(default: %(default)s)",
    )
    add("--version", action="version", version=f"%(prog)s {__version__}")
    return parser


def _free_port(wanted: int | None) -> int:
    if wanted is not None and not 0 < wanted < 2**16:
        raise ValueError(f"--port must be from 1 to 65535, not {wanted}")
    for port in [wanted] if wanted else range(DEFAULT_PORT, DEFAULT_PORT + 50):
        try:
            socket.create_server((_HOST, port)).close()
        except OSError as error:
            reason = os.strerror(error.errno or 0)
        else:
            return port
    raise ValueError(f"cannot serve on port {port}: {reason}. Choose another with --port.")


def main(arguments: Sequence[str] | None = None) -> None:
    """Serve the apps, or JupyterLab, until Ctrl-C."""
    parser = _parser()
    options = parser.parse_args(arguments)
    try:
        if options.cull_after < 0:
            raise ValueError("--cull-after must be 0 or more")
        if options.folder and options.host != "lab":
            raise ValueError("--folder goes with 'pdsc-explorer lab'")
        port = _free_port(options.port)
        folder = _lab_folder(options.folder) if options.host == "lab" else shipped_notebooks()
    except (ValueError, OSError) as error:
        parser.error(str(error))

    from traitlets.config import Config

    # The kernel must be this Python, whatever other kernels the user has installed.
    os.environ.setdefault("JUPYTER_PREFER_ENV_PATH", "1")
    config = Config()
    configure(config, cull_seconds=options.cull_after)
    serve = _serve_lab if options.host == "lab" else _serve_apps
    serve(config, folder, port, not options.no_browser)


def _lab_folder(chosen: Path | None) -> Path:
    if chosen is None and shipped_notebooks().parent != PACKAGE:
        return shipped_notebooks()
    folder = (chosen or Path(_COPY_FOLDER)).resolve()
    print(f"Notebooks are in {folder} ({len(copy_notebooks(folder))} newly copied).", flush=True)
    return folder


def _serve_lab(config: Any, folder: Path, port: int, open_browser: bool) -> None:
    from jupyterlab.labapp import LabApp

    config.ServerApp.update(
        {"ip": _HOST, "port": port, "port_retries": 0, "root_dir": str(folder), "allow_root": True}
    )
    config.LabApp.update(
        {"default_url": "/lab/tree/apps/explorer.ipynb", "open_browser": open_browser}
    )
    LabApp.initialize_server([] if open_browser else ["--no-browser"], config=config).start()


def _serve_apps(config: Any, folder: Path, port: int, open_browser: bool) -> None:
    from tornado.web import RedirectHandler
    from voila.app import Voila

    class Apps(Voila):
        def init_handlers(self) -> list[Any]:
            first_page = {"url": "/voila/render/apps/explorer.ipynb", "permanent": False}
            return [("/", RedirectHandler, first_page), *super().init_handlers()]

        def init_settings(self) -> dict[str, Any]:
            # Refuse requests that name another host, as a page abusing DNS would send.
            return {**super().init_settings(), "allow_remote_access": False}

        def launch_browser(self) -> None:
            address = f"http://{_HOST}:{port}/"
            print(f"pdsc-explorer is at {address} (Ctrl-C stops it)", flush=True)
            if open_browser:
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    # `launch_browser` is voila's one hook for the moment at which it starts to listen.
    config.Voila.update({"ip": _HOST, "port": port, "port_retries": 0, "open_browser": True})
    config.Voila.log_level = "WARN"
    Apps.launch_instance([str(folder)], config=config)

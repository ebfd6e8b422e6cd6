"""The `pdsc-explorer` command."""

import argparse
import contextlib
import copy
import functools
import io
import os
import socket
import sys
import threading
import uuid
import webbrowser
from collections.abc import Callable, Sequence
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any

from pdsc_explorer._support.paths import expanded
from pdsc_explorer._support.version import __version__
from pdsc_explorer.apps.compiling import compiling
from pdsc_explorer.apps.hosting import (
    DEFAULT_CULL_SECONDS,
    DEFAULT_PORT,
    PACKAGE,
    configure,
    copy_notebooks,
    shipped_notebooks,
)
from pdsc_explorer.apps.serving.home import writable_folders

_HOST = "127.0.0.1"
_COPY_FOLDER = "pdsc-notebooks"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pdsc-explorer",
        description=f"Explore soliton crystals in your browser. Serves on {_HOST} only.",
        epilog="'pdsc-explorer page FILE' writes a live page that needs no server; see its --help.",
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
        type=expanded,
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


def _take_port(wanted: int | None) -> socket.socket:
    """Listen at once: a port that was only seen to be free could go to another launcher."""
    if wanted is not None and not 0 < wanted < 2**16:
        raise ValueError(f"--port must be from 1 to 65535, not {wanted}")
    for port in [wanted] if wanted else range(DEFAULT_PORT, DEFAULT_PORT + 50):
        try:
            listener = socket.create_server((_HOST, port))
        except OSError as error:
            reason = os.strerror(error.errno or 0)
        else:
            listener.setblocking(False)  # as tornado needs
            return listener
    raise ValueError(f"cannot serve on port {port}: {reason}. Choose another with --port.")


def main(arguments: Sequence[str] | None = None) -> None:
    """Serve the apps, or JupyterLab, until Ctrl-C; or write a page that needs no server."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a folder's name may have any letter
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    if arguments[:1] == ["page"]:
        from pdsc_explorer.apps.standalone.command import write_page

        write_page(arguments[1:])
        return
    parser = _parser()
    options = parser.parse_args(arguments)
    try:
        if options.cull_after < 0:
            raise ValueError("--cull-after must be 0 or more")
        if options.folder and options.host != "lab":
            raise ValueError("--folder goes with 'pdsc-explorer lab'")
        listener = _take_port(options.port)
        folder = _lab_folder(options.folder) if options.host == "lab" else shipped_notebooks()
    except (ValueError, OSError) as error:
        parser.error(str(error))

    # The kernel must be this Python, whatever other kernels the user has installed.
    os.environ.setdefault("JUPYTER_PREFER_ENV_PATH", "1")
    serve = _serve_lab if options.host == "lab" else _serve_apps
    port = listener.getsockname()[1]
    settle = functools.partial(_settle, folder=folder, port=port, cull_seconds=options.cull_after)
    with listener, writable_folders(), compiling():
        serve(settle, listener, not options.no_browser)


def _lab_folder(chosen: Path | None) -> Path:
    if chosen is None and shipped_notebooks().parent != PACKAGE:
        return shipped_notebooks()
    folder = (chosen or Path(_COPY_FOLDER)).resolve()
    print(f"Notebooks are in {folder} ({len(copy_notebooks(folder))} newly copied).", flush=True)
    return folder


def _settle(config: Any, *, folder: Path, port: int, cull_seconds: int) -> None:
    """Write the launcher's values over whatever the user's configuration files say."""
    place = {"ip": _HOST, "port": port, "port_retries": 0, "root_dir": str(folder), "base_url": "/"}
    for server in (config.Voila, config.ServerApp):
        server.update(place, custom_display_url="")
        # Refuse requests that name another host, as a page abusing DNS would send.
        server.setdefault("tornado_settings", {}).update({"allow_remote_access": False})
    config.VoilaExporter.setdefault("preprocessors", [])
    configure(config, cull_seconds=cull_seconds)
    # `launch_browser` is voila's one hook for the moment at which it starts to listen.
    config.Voila.update(server_url="/", notebook_path=None, open_browser=True, log_level="WARN")
    config.ServerApp.allow_root = True
    config.LabApp.default_url = "/lab/tree/start.ipynb"


def _settled(application: Any, settle: Callable[[Any], None]) -> Any:
    """Return a kind of server that gives `settle` the last word after each file that it reads."""

    class Settled(application):
        # What is set before the files are read counts as a command line, and would hide theirs.
        reading = False

        def load_config_file(self, *arguments: Any, **options: Any) -> None:
            self.reading = True
            super().load_config_file(*arguments, **options)

        def update_config(self, config: Any) -> None:
            merged = copy.deepcopy(self.config)
            merged.merge(config)
            if self.reading:
                settle(merged)
            super().update_config(merged)

    Settled.__name__ = "pdsc-explorer"  # which begins each line of its log
    return Settled


def _serve_lab(settle: Callable[[Any], None], listener: socket.socket, open_browser: bool) -> None:
    from jupyter_server.serverapp import ServerApp
    from jupyterlab.labapp import LabApp
    from traitlets.config import Config
    from voila import server_extension

    class Lab(ServerApp):
        def migrate_config(self) -> None:
            """Leave IPython 3's settings alone: even with none, this must write to the home."""

        def _find_http_port(self) -> None:
            """Do not test the port, which is ours already."""

        def _bind_http_server_tcp(self) -> bool:
            self.http_server.add_socket(listener)
            return True

    # Inside a Jupyter server, voila reads its own files and puts them above the server's settings.
    voila_settings = server_extension.load_config_file() or Config()
    settle(voila_settings)
    server_extension.load_config_file = lambda: voila_settings
    LabApp.serverapp_class = _settled(Lab, settle)
    LabApp.initialize_server([] if open_browser else ["--no-browser"]).start()


def _holds_sockets(folder: str) -> bool:
    """Tell whether kernels' Unix sockets can lie in a folder; their paths must be short."""
    if os.name != "posix":
        return False
    path = Path(folder, f"kernel-{uuid.uuid4()}-ipc-10")
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as probe:
        probe.bind(str(path))
        path.unlink()
        return True
    return False


def _serve_apps(settle: Callable[[Any], None], listener: socket.socket, open_browser: bool) -> None:
    from tornado.httpserver import HTTPServer
    from tornado.ioloop import IOLoop
    from tornado.web import RedirectHandler, StaticFileHandler
    from voila.app import Voila

    from pdsc_explorer.apps.serving.spare import EXPLORER, with_one_spare

    # The page compiles BokehJS while voila starts, instead of asking the kernel for it afterwards.
    scripts = str(distribution("bokeh").locate_file("bokeh/server/static/js"))
    resources = {"pdsc_bokeh": f"/bokeh/bokeh.min.js?v={version('bokeh')}"}

    class Apps(Voila):
        def init_settings(self) -> dict[str, Any]:
            settings, wishes = super().init_settings(), self.voila_configuration
            wishes.config.VoilaConfiguration.resources = wishes.resources | resources
            # voila runs every cell afresh, so it matters not who signed a notebook's outputs.
            self.contents_manager.mark_trusted_cells = lambda *_: None
            if _holds_sockets(self.connection_dir):
                # Kernels that start together can pick the same TCP ports.
                self.config.KernelManager.setdefault("transport", "ipc")
            # These settings of the user's need each page to be rendered as it is asked for.
            if not (wishes.prelaunch_hook or wishes.progressive_rendering or wishes.preheat_kernel):
                self.kernel_manager = settings["kernel_manager"] = with_one_spare(self)
                IOLoop.current().add_callback(self.kernel_manager.keep_spare)
            return settings

        def init_handlers(self) -> list[Any]:
            first_page = {"url": f"/voila/render/{EXPLORER}", "permanent": False}
            return [
                ("/", RedirectHandler, first_page),
                (r"/bokeh/(bokeh\.min\.js)", StaticFileHandler, {"path": scripts}),
                *super().init_handlers(),
            ]

        def listen(self) -> None:
            self.app.listen = lambda *_: HTTPServer(self.app).add_socket(listener)
            super().listen()

        def stop(self) -> None:
            self.log.setLevel("CRITICAL")  # a page that is cut short is no error
            # On the loop that started them, and before voila removes their sockets.
            self.ioloop.run_sync(self.kernel_manager.shutdown_all)
            super().stop()

        def launch_browser(self) -> None:
            address = self.display_url
            print(f"pdsc-explorer is at {address} (Ctrl-C stops it)", flush=True)
            if open_browser:
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    _settled(Apps, settle).launch_instance([])

"""The server settings that the launcher, Binder and JupyterHub share."""

import functools
import os
import shutil
from pathlib import Path
from typing import Any

from traitlets.config.loader import LazyConfigValue

PACKAGE = Path(__file__).parents[1]
DEFAULT_PORT = 8866
#: Where the launcher serves the explorer, unless that port is taken.
LOCAL_EXPLORER = f"http://127.0.0.1:{DEFAULT_PORT}/voila/render/apps/explorer.ipynb"
DEFAULT_CULL_SECONDS = 600
#: Tells kernels where the project's notebooks lie under the server's root, for making links.
NOTEBOOKS_VARIABLE = "PDSC_EXPLORER_NOTEBOOKS"
_PREPROCESSORS = (
    "pdsc_explorer.apps.serving.preparing.Preparing",
    "pdsc_explorer.apps.serving.typesetting.Typesetter",
    "pdsc_explorer.apps.serving.still.Still",
)
_LARGEST_MESSAGE = 80 * 2**20


class _Additions(LazyConfigValue):
    """Entries to add to the dict that earlier configuration files have set."""

    def __contains__(self, key: str) -> bool:  # JupyterHub asks, as it would of a dict
        return key in self.to_dict().get("update", ())


def shipped_notebooks() -> Path:
    """Return the notebooks' folder: inside the package if installed, beside it in a checkout."""
    inside = PACKAGE / "notebooks"
    return inside if inside.is_dir() else PACKAGE.parent / "notebooks"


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


def configure(config: Any, *, notebooks: str = "", cull_seconds: int | None = None) -> None:
    """Set up a voila or Jupyter server for the apps: the offline template, limits and culling.

    The host's `tornado_settings`, such as its security headers, are added to and not replaced.

    Args:
        config: The `c` of a Jupyter configuration file.
        notebooks: The folder with apps/ and tutorials/, relative to the server's root.
        cull_seconds: How long an idle kernel outlives its last tab; 0 keeps it for ever. The
            default is what `config` says already, or else ten minutes.
    """
    folders = [
        str(Path(__file__).with_name("jupyter")),
        *os.getenv("JUPYTER_PATH", "").split(os.pathsep),
    ]
    os.environ["JUPYTER_PATH"] = os.pathsep.join(dict.fromkeys(filter(None, folders)))
    os.environ[NOTEBOOKS_VARIABLE] = f"{notebooks.strip('/')}/".lstrip("/")
    config.VoilaConfiguration.template = "pdsc"
    config.VoilaConfiguration.show_tracebacks = True
    steps = config.VoilaExporter.preprocessors
    for step in _PREPROCESSORS:
        if not (isinstance(steps, list) and step in steps):
            steps.append(step)
    for server in (config.Voila, config.ServerApp):
        server.setdefault("kernel_websocket_connection_class", _prompt_connection())
        settings = server.setdefault("tornado_settings", _Additions())
        if not (isinstance(settings, dict) and "websocket_max_message_size" in settings):
            settings.update({"websocket_max_message_size": _LARGEST_MESSAGE})
    kernels = config.MappingKernelManager
    if cull_seconds is not None or "cull_idle_timeout" not in kernels:
        seconds = DEFAULT_CULL_SECONDS if cull_seconds is None else cull_seconds
        kernels.update(cull_idle_timeout=seconds, cull_interval=max(1, seconds // 10))
    config.LabApp.extension_manager = "readonly"
    config.LabApp.news_url = None
    config.LabApp.check_for_updates_class = "jupyterlab.NeverCheckForUpdate"


@functools.cache
def _prompt_connection() -> type:
    # Only a server needs this import; a kernel that asks where the notebooks are does not.
    from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection

    class PromptConnection(ZMQChannelsWebsocketConnection):
        """Sends each message at once. By default TCP holds a small one back for up to 40 ms."""

        def connect(self) -> Any:
            self.websocket_handler.set_nodelay(True)
            return super().connect()

    return PromptConnection

"""The server settings that the launcher, JupyterLab and Binder share."""

import os
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]
DEFAULT_PORT = 8866
DEFAULT_CULL_SECONDS = 600
#: Tells kernels where the project's notebooks lie under the server's root, for making links.
NOTEBOOKS_VARIABLE = "PDSC_EXPLORER_NOTEBOOKS"
_LARGEST_MESSAGE = 80 * 2**20


def shipped_notebooks() -> Path:
    """Return the notebooks' folder: inside the package if installed, beside it in a checkout."""
    inside = PACKAGE / "notebooks"
    return inside if inside.is_dir() else PACKAGE.parent / "notebooks"


def configure(
    config: Any, *, notebooks: str = "", cull_seconds: int = DEFAULT_CULL_SECONDS
) -> None:
    """Set up a voila or Jupyter server; `config` is the `c` of a Jupyter configuration file.

    notebooks: the folder with apps/ and tutorials/, relative to the server's root.
    cull_seconds: how long an idle kernel outlives its last tab; 0 keeps it for ever.
    """
    templates = str(Path(__file__).with_name("jupyter"))
    os.environ["JUPYTER_PATH"] = os.pathsep.join(
        filter(None, [templates, os.getenv("JUPYTER_PATH")])
    )
    os.environ[NOTEBOOKS_VARIABLE] = f"{notebooks.strip('/')}/".lstrip("/")
    config.VoilaConfiguration.template = "pdsc"
    config.VoilaConfiguration.show_tracebacks = True
    for server in (config.Voila, config.ServerApp):
        server.kernel_websocket_connection_class = _prompt_connection()
        server.tornado_settings = {"websocket_max_message_size": _LARGEST_MESSAGE}
    config.MappingKernelManager.cull_idle_timeout = cull_seconds
    config.MappingKernelManager.cull_interval = max(1, cull_seconds // 10)
    config.LabApp.extension_manager = "readonly"
    config.LabApp.news_url = None
    config.LabApp.check_for_updates_class = "jupyterlab.NeverCheckForUpdate"


def _prompt_connection() -> type:
    # Only a server needs this import; a kernel that asks where the notebooks are does not.
    from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection

    class PromptConnection(ZMQChannelsWebsocketConnection):
        """Sends each message at once. By default TCP holds a small one back for up to 40 ms."""

        def connect(self) -> Any:
            self.websocket_handler.set_nodelay(True)
            return super().connect()

    return PromptConnection

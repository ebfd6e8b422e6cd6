"""A hub for a class, whose students log in with their accounts on this machine."""

from pathlib import Path

c = get_config()  # noqa: F821

# Passwords must not cross a network in the clear: put your HTTPS proxy in front of this address.
c.JupyterHub.bind_url = "http://127.0.0.1:8000"
c.Authenticator.allowed_users = set()  # the students' user names
c.Spawner.default_url = "/voila/render/pdsc-notebooks/apps/explorer.ipynb"
c.Spawner.environment = {
    "JUPYTER_CONFIG_PATH": str(Path(__file__).resolve().parent),
    "OPENBLAS_NUM_THREADS": "1",
}

"""A real JupyterHub on loopback, from the shipped configuration, with make-believe accounts."""

import os
import secrets
from contextlib import suppress

import psutil

from harness.browser import Server, wait_for
from harness.environments import CLEAN, ROOT, free_port, make_environment, run

STUDENTS = ["student-1", "student-2"]
# Only the log-in, the home folders and the ports differ from what is shipped.
SETTINGS = """
load_subconfig({shipped!r})
c.JupyterHub.authenticator_class = "dummy"
c.DummyAuthenticator.password = {password!r}
c.Authenticator.allowed_users = {students!r}
c.JupyterHub.spawner_class = "simple"
c.SimpleLocalProcessSpawner.home_dir_template = {homes!r}
c.Spawner.args = ["--allow-root"]
c.Spawner.http_timeout = 120
c.JupyterHub.hub_bind_url = "http://127.0.0.1:{hub_port}"
c.ConfigurableHTTPProxy.api_url = "http://127.0.0.1:{proxy_port}"
"""


def install_hub(folder, *options):
    """Follow docs/teaching.md; return the folder of the programs."""
    programs = make_environment(folder, "--extra", "hub", *options)
    run("npm", "install", "--global", "--prefix", folder, "--no-audit", "configurable-http-proxy")
    run(programs / "python", "-I", "-c", "import pdsc_explorer as pdsc; pdsc.dynamics.warm_up()")
    return programs


class Hub(Server):
    def __init__(self, programs, folder):
        self.password = secrets.token_hex(16)
        settings = SETTINGS.format(
            shipped=str(ROOT / "hub" / "jupyterhub_config.py"),
            password=self.password,
            students=set(STUDENTS),
            homes=str(folder / "{username}"),
            hub_port=free_port(),
            proxy_port=free_port(),
        )
        (folder / "settings.py").write_text(settings)
        address = "--JupyterHub.bind_url=http://127.0.0.1:{port}"
        path = f"{programs}{os.pathsep}{os.environ['PATH']}"
        super().__init__(
            [programs / "jupyterhub", "-f", "settings.py", address], folder, PATH=path, **CLEAN
        )
        wait_for(lambda: "JupyterHub is now running" in self.log.read_text(), "the hub")

    def log_in(self, tab, student):
        tab.page.goto(self.address)
        tab.page.get_by_label("Username").fill(student)
        tab.page.get_by_label("Password").fill(self.password)
        tab.page.get_by_label("Password").press("Enter")
        tab.page.wait_for_url(f"**/user/{student}/voila/render/**explorer.ipynb*")
        tab.wait_for_frames(1)

    def processes(self, word, student=None):
        """Return the hub's descendants, or a student's, that have `word` in their command."""
        found = []
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with suppress(psutil.Error):
                owned = child.environ().get("JUPYTERHUB_USER") == student or student is None
                found += [child] * (owned and word in " ".join(child.cmdline()))
        return found

    def kernels(self, student=None):
        return self.processes("ipykernel_launcher", student)

"""Whose settings win. The other address in these files is on loopback too."""

import contextlib
import json
import re
import sys
import time
import urllib.error
import urllib.request

import psutil
import pytest
from jupyter_server.serverapp import ServerApp
from traitlets.config import Config

from harness.browser import TOKEN, Server, wait_for
from harness.environments import free_port
from pdsc_explorer.apps.hosting import NOTEBOOKS_VARIABLE, configure

HEADERS = {"headers": {"X-Frame-Options": "DENY"}}

pytestmark = pytest.mark.browser


@pytest.fixture(autouse=True)
def own_environment(monkeypatch):
    for name in ("JUPYTER_PATH", NOTEBOOKS_VARIABLE):
        monkeypatch.setenv(name, "")


@pytest.mark.parametrize("place", ["the same file", "an earlier file"])
def test_a_hosts_tornado_settings_are_kept(place):
    hosts = Config({"ServerApp": {"tornado_settings": dict(HEADERS)}})
    ours = hosts if place == "the same file" else Config()
    configure(ours)
    if ours is not hosts:
        hosts.merge(ours)
    settings = ServerApp(config=hosts).tornado_settings
    assert settings == HEADERS | {"websocket_max_message_size": 80 * 2**20}


def test_a_hosts_own_limits_are_kept_unless_one_is_named():
    config = Config()
    config.Voila.tornado_settings = {"websocket_max_message_size": 2**30}
    config.MappingKernelManager.cull_idle_timeout = 3600
    configure(config)
    assert config.Voila.tornado_settings == {"websocket_max_message_size": 2**30}
    assert config.MappingKernelManager.cull_idle_timeout == 3600
    configure(config, cull_seconds=0)
    assert config.MappingKernelManager.cull_idle_timeout == 0


def fetch(address, **headers):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    return opener.open(urllib.request.Request(address, headers=headers))


@pytest.mark.parametrize("host", ["app", "lab"])
def test_the_launchers_values_win_over_every_file_and_it_needs_no_home(host, tmp_path):
    elsewhere = {
        "ip": "127.0.0.2",
        "port": free_port(),
        "base_url": "/elsewhere/",
        "root_dir": str(tmp_path),
        "tornado_settings": HEADERS | {"allow_remote_access": True},
    }
    theirs = {"Voila": elsewhere, "ServerApp": elsewhere, "VoilaConfiguration": {"template": "lab"}}
    (users := tmp_path / "settings").mkdir()
    for folder in (tmp_path, users):
        for name in ("voila", "jupyter_config", "jupyter_server_config", "jupyter_lab_config"):
            (folder / f"{name}.json").write_text(json.dumps(theirs))

    launcher = "from pdsc_explorer.apps.serving.launcher import main; main()"
    command = [sys.executable, "-c", launcher, host, "--no-browser", "--port", "{port}"]
    (home := tmp_path / "home").touch()  # not even root can make a folder in a file
    homeless = {"HOME": str(home), "JUPYTER_DATA_DIR": "", "JUPYTER_RUNTIME_DIR": ""}
    with Server(command, tmp_path, JUPYTER_CONFIG_DIR=str(users), **homeless) as server:
        sockets = psutil.Process(server.process.pid).net_connections()
        (listening,) = [each.laddr for each in sockets if each.status == psutil.CONN_LISTEN]
        assert f"http://{listening.ip}:{listening.port}/" == server.address
        address = f"{server.address}voila/render/apps/atlas.ipynb?token={TOKEN}"
        with fetch(address) as page:
            assert page.headers["X-Frame-Options"] == "DENY"
            assert b"showProgress" in page.read()  # which only our template has
        if host == "app":
            assert "WARNING" not in server.log.read_text()
        with pytest.raises(urllib.error.HTTPError, match="403"):
            fetch(address, Host="another.example")
        assert set(re.findall(r"http://127[\d.:]+/", server.log.read_text())) == {server.address}
    assert {path.suffix for path in users.iterdir()} == {".json"}  # it could have been read-only


@pytest.mark.extended
def test_one_spare_outlasts_culling_is_replaced_if_it_dies_and_goes_with_the_server(tmp_path):
    def name(kernel):
        return re.search(r"kernel-([\w-]+)\.json", " ".join(kernel.cmdline()))[1]

    launcher = (
        "from pdsc_explorer.apps.serving import launcher, spare; "
        "spare._REFILL_SECONDS = 2; launcher.main()"
    )
    options = ["--no-browser", "--port", "{port}", "--cull-after", "1"]
    with Server([sys.executable, "-c", launcher, *options], tmp_path) as server:
        (first,) = wait_for(server.kernels, "the spare")
        wait_for(lambda: first.num_threads() > 4, "the spare to start")
        time.sleep(3)
        assert server.kernels() == [first]
        dead = name(first)
        first.kill()

        def successors():
            with contextlib.suppress(psutil.Error):
                return [each for each in server.kernels() if name(each) != dead]

        (second,) = wait_for(successors, "another spare")
        wait_for(lambda: server.kernels() == [second], "the dead one to go")
        server.process.terminate()
        assert server.process.wait(60) == 0
        assert not second.is_running()

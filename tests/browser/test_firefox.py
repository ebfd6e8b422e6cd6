"""The apps in the system's Firefox. Playwright needs a build of its own, so we speak BiDi."""

import json
import os
import shutil
import subprocess

import numpy as np
import pytest
import websocket

import pdsc_explorer as pdsc
from harness.browser import PATIENCE, launch, wait_for
from harness.environments import free_port

pytestmark = pytest.mark.browser
# Without names to look up, Firefox's own services reach nobody.
OFFLINE = {
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
}


class Firefox:
    def __init__(self, port):
        self.errors = []
        self.socket = websocket.create_connection(
            f"ws://127.0.0.1:{port}/session", PATIENCE, suppress_origin=True, http_no_proxy=["*"]
        )
        self.ask("session.new", capabilities={})
        self.ask("session.subscribe", events=["log.entryAdded"])
        self.context = self.ask("browsingContext.create", type="tab")["context"]

    def ask(self, method, **parameters):
        self.socket.send(json.dumps({"id": 1, "method": method, "params": parameters}))
        while (message := json.loads(self.socket.recv()))["type"] == "event":
            if message["params"]["level"] == "error":
                self.errors.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]

    def value(self, expression):
        target = {"context": self.context}
        answer = self.ask(
            "script.evaluate", expression=expression, target=target, awaitPromise=False
        )
        assert answer["type"] == "success", answer
        return answer["result"].get("value")

    def keys(self, text):
        presses = [{"type": kind, "value": key} for key in text for kind in ("keyDown", "keyUp")]
        keyboard = {"type": "key", "id": "keyboard", "actions": presses}
        self.ask("input.performActions", context=self.context, actions=[keyboard])


@pytest.fixture
def firefox(tmp_path):
    if not (program := shutil.which("firefox-esr") or shutil.which("firefox")):
        advice = "no Firefox: install it, for example with 'apt-get install firefox-esr'"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(advice)
    (profile := tmp_path / "profile").mkdir()
    lines = [f'user_pref("{name}", {json.dumps(value)});' for name, value in OFFLINE.items()]
    (profile / "user.js").write_text("\n".join(lines))
    port, log = free_port(), tmp_path / "firefox.log"
    command = [program, "--headless", "--profile", profile, f"--remote-debugging-port={port}"]
    environment = os.environ | {"HOME": str(tmp_path)}
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=output, env=environment) as process,
    ):
        try:
            wait_for(lambda: "BiDi listening" in log.read_text(), "Firefox")
            yield Firefox(port)
        finally:
            process.terminate()


def test_the_explorer_streams_and_answers_a_control(firefox, tmp_path):
    live = "document.querySelector('.pdsc-grid.live')?.pdsc"
    peak = f"Math.max(...({live}?.find('signal profile data')?.data.y ?? [0]))"
    with launch(tmp_path) as server:
        address = server.address + "?drive=4&start=PPN"
        firefox.ask("browsingContext.navigate", context=firefox.context, url=address)
        wait_for(lambda: firefox.value("document.body?.innerText.includes('phases ++−')"), "PPN")
        wait_for(lambda: firefox.value(f"{live}?.frames > 20 && {peak} > 2"), "the solitons")
        firefox.value("""[...document.querySelectorAll(".pdsc-slider input:not([type=range])")]
            .filter((box) => box.value === "4").forEach((box) => (box.focus(), box.select()))""")
        firefox.keys("0,1\ue007")
        wait_for(lambda: firefox.value(f"{peak} < 0.01"), "the light to die")
        assert firefox.errors == []


def test_the_exported_page_runs_from_the_disk_and_answers_a_key(firefox, tmp_path):
    cavity, path = pdsc.Cavity(drive=4), tmp_path / "ring.html"
    pdsc.apps.export_page(cavity, path, "PPN")
    address = path.as_uri()
    firefox.ask("browsingContext.navigate", context=firefox.context, url=address, wait="complete")
    wait_for(lambda: firefox.value("document.body.innerText.includes('a crystal')"), "a crystal")
    firefox.value("pdsc.pause(); pdsc.restart(); pdsc.advance(10)")
    parts = json.loads(firefox.value("JSON.stringify(pdsc.signal())"))
    run = pdsc.simulate(cavity, pdsc.crystal(cavity, "PPN"), 10, frame_delay=0)
    difference = np.array(parts["re"]) + 1j * np.array(parts["im"]) - run.final.signal
    assert np.linalg.norm(difference) < 1e-3 * np.linalg.norm(run.final.signal)
    firefox.value("document.querySelector('#handles button').focus()")
    firefox.keys("\ue007")
    assert "start=NPN" in firefox.value("document.getElementById('explorer').href")
    assert firefox.errors == []

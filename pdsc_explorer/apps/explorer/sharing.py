"""Getting things out of the explorer and into it: files, pictures, code and links."""

import dataclasses
import io
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.widgets.browser import MAX_UPLOAD_BYTES, Browser, Upload, explorer_address
from pdsc_explorer.apps.widgets.controls import Text, button, column, reveal, row, watched
from pdsc_explorer.apps.widgets.downloads import DownloadMenu
from pdsc_explorer.dynamics.run import Run
from pdsc_explorer.files.archive import load, save
from pdsc_explorer.files.export import export_comb, export_mat, export_profile
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.coherence.timing import TimingNoise
from pdsc_explorer.steady.orbits.results import Orbit
from pdsc_explorer.steady.results import SteadyState

_OTHER_START = (
    "It cannot be the same run, since this one was steered or began from given fields. "
    "It starts from {}, with the present parameters."
)
_OTHER_STEPS = (
    "It has this run's start but not its exact steps, so any chaos will turn out differently."
)
_NO_SCAN = "A page has no scans, so it keeps the parameters where they are now."
_NO_ROOM = (
    "It has no room for this ring's {} shifted modes, and so opens a smooth ring. "
    "A saved run and Copy Python code keep them."
)


class SharingPanel:
    """Downloads, uploads, code and links."""

    def __init__(
        self, explorer: Explorer, browser: Browser, offer_more: Callable[[DownloadMenu], None]
    ) -> None:
        self._explorer, self._browser = explorer, browser
        dispatcher = explorer.dispatcher
        self._note = watched(
            widgets.Text(description="Note", placeholder="Saved with the run and the tables"),
            dispatcher.guarded(lambda text: setattr(explorer.live, "note", text)),
        )
        self._noted: Any = None
        self._copied = widgets.Textarea(
            description="Copied", rows=9, _dom_classes=["pdsc-code"], layout={"display": "none"}
        )
        menu = DownloadMenu(browser, dispatcher)
        menu.add_file("The run, to open again", "run.npz", lambda to: save(explorer.to_run(), to))
        menu.add_file("The run, for MATLAB", "run.mat", self._write_matlab)
        menu.add_file("The run, as an animation", "run.gif", self._write_animation)
        menu.add_file("A live page that needs no server", "ring.html", self._write_page)
        menu.add_file("Profiles CSV", "profiles.csv", self._write_profiles)
        menu.add_file("Combs CSV", "combs.csv", self._write_combs)
        menu.add_pictures(explorer.pictures.view, lambda: explorer.cavity)
        offer_more(menu)
        self.widget = column(
            menu.widget,
            self._note,
            Text(
                "A run holds the latest 600 frames. Tables follow the choice of units.", "pdsc-hint"
            ),
            row(
                Upload("Open a saved run", explorer.action(self._open), dispatcher.guarded),
                button(
                    "Copy Python code",
                    "A script that draws what is on the screen",
                    dispatcher.guarded(self._copy_code),
                ),
                button(
                    "Copy link",
                    "A link that restores this set-up",
                    dispatcher.guarded(self._copy_link),
                ),
            ),
            self._copied,
        )
        explorer.listeners.append(self._display)
        dispatcher.quietly(self._display)

    def _display(self) -> None:
        if self._noted is not self._explorer.live:
            self._noted, self._note.value = self._explorer.live, self._explorer.live.note

    def _table_options(self) -> dict[str, Any]:
        explorer = self._explorer
        device = explorer.device if explorer.names_ring else None
        return {"device": device, "normalized": not explorer.ring, "note": explorer.live.note}

    def _write_profiles(self, file: io.BytesIO) -> None:
        moment = self._explorer.playback.moment
        export_profile(moment.cavity, moment.state, file, **self._table_options())

    def _write_combs(self, file: io.BytesIO) -> None:
        moment = self._explorer.playback.moment
        export_comb(moment.state, file, cavity=moment.cavity, **self._table_options())

    def _write_matlab(self, file: io.BytesIO) -> None:
        export_mat(self._explorer.to_run(), file)

    def _write_animation(self, file: io.BytesIO) -> None:
        from pdsc_explorer.plots.animation import save_animation

        self._explorer.dispatcher.notice.tell("Drawing the animation, which takes some seconds…")
        save_animation(self._explorer.to_run(), file, frames=80)
        self._explorer.dispatcher.notice.clear()

    def _write_page(self, file: io.BytesIO) -> None:
        from pdsc_explorer.apps.standalone.export import export_page, refuse_noise

        explorer, moment = self._explorer, self._explorer.playback.moment
        refuse_noise(explorer.live.simulation.settings)
        device = explorer.device.with_cavity(moment.cavity) if explorer.names_ring else None
        address = explorer_address(self._browser.location)
        export_page(moment.cavity, file, moment.state, device=device, explorer=address)
        if explorer.live.remaining_schedule(explorer.playback.past):
            explorer.dispatcher.notice.tell(_NO_SCAN)

    def _open(self, name: str, content: bytes) -> None:
        explorer = self._explorer
        try:
            result = load(content, max_bytes=MAX_UPLOAD_BYTES)
            if isinstance(result, Run):
                explorer.carry_on(result)
            elif isinstance(result, SteadyState | Orbit | TimingNoise):
                explorer.run_from(result.cavity, result.state)
            elif isinstance(result, State):
                explorer.run_from(
                    result.device.cavity() if result.device else explorer.cavity, result
                )
            else:
                raise ValueError("it holds a whole branch; save one of its states to run from")
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from error
        explorer.use_device(result.device)
        ring = "" if result.device else " It names no ring, so the units are normalized."
        note = f" Its note: {explorer.live.note[:300]}" if explorer.live.note else ""
        start = explorer.live.simulation.time
        explorer.dispatcher.notice.tell(f"Carrying on from {name} at T = {start:.6g}.{ring}{note}")

    def _copy(self, text: str, what: str, caveat: str = "") -> None:
        self._browser.copy(text)
        self._copied.value, self._copied.rows = text, text.count("\n") + 2
        reveal(self._copied, True)
        message = f"{what} is on the clipboard, and in the box below. {caveat}"
        self._explorer.dispatcher.notice.tell(message.strip())

    def _copy_code(self) -> None:
        explorer, live = self._explorer, self._explorer.live
        setup, duration = explorer.setup(), None
        if explorer.origin and not live.steered and (time := explorer.playback.moment.time):
            setup, duration = dataclasses.replace(explorer.origin, units=explorer.units), time
            caveat = "" if live.repeatable else _OTHER_STEPS
        else:
            caveat = _OTHER_START.format(
                "noise" if setup.start == "noise" else "the pattern on the screen"
            )
        self._copy(
            setup.code(duration, part=explorer.pictures.part, caveat=caveat), "The code", caveat
        )

    def _copy_link(self) -> None:
        page = explorer_address(self._browser.location)
        setup = self._explorer.setup().for_link()
        caveat = _NO_ROOM.format(setup.lost_shifts) if setup.lost_shifts else ""
        self._copy(f"{page}?{setup.query()}", "The link", caveat)

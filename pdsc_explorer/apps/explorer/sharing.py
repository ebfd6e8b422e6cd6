"""Getting things out of the explorer and into it: files, pictures, code and links."""

import io
from typing import Any

import ipywidgets as widgets

from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.widgets.browser import MAX_UPLOAD_BYTES, Browser, Upload, notebook_address
from pdsc_explorer.apps.widgets.controls import Text, button, column, reveal, row, watched
from pdsc_explorer.apps.widgets.downloads import file_button, picture_downloads
from pdsc_explorer.dynamics.run import Run
from pdsc_explorer.files.archive import load, save
from pdsc_explorer.files.export import export_comb, export_mat, export_profile
from pdsc_explorer.model.state import State
from pdsc_explorer.steady.results import SteadyState


class SharingPanel:
    """Downloads, uploads, code and links."""

    def __init__(self, explorer: Explorer, browser: Browser) -> None:
        self._explorer, self._browser = explorer, browser
        desk = explorer.desk
        self._note = watched(
            widgets.Text(description="Note", placeholder="Saved with the run and the tables"),
            desk.guarded(lambda text: setattr(explorer.live, "note", text)),
        )
        self._noted: Any = None
        self._copied = widgets.Textarea(
            rows=9, _dom_classes=["pdsc-code"], layout={"display": "none"}
        )
        files = [
            ("Download run", "run.npz", lambda file: save(explorer.live.to_run(), file)),
            ("Profiles CSV", "profiles.csv", self._write_profiles),
            ("Combs CSV", "combs.csv", self._write_combs),
            ("MATLAB", "run.mat", self._write_matlab),
            ("Animation", "run.gif", self._write_animation),
        ]
        self.widget = column(
            row(*(file_button(*each, browser, desk) for each in files), self._note),
            Text(
                "A run holds the latest 600 frames. Tables follow the choice of units.", "pdsc-hint"
            ),
            picture_downloads(explorer.pictures.view, browser, desk),
            row(
                Upload("Open a saved run", explorer.action(self._open), desk.guarded),
                button(
                    "Copy Python code",
                    "A script that repeats this set-up",
                    desk.guarded(self._copy_code),
                ),
                button(
                    "Copy link", "A link that restores this set-up", desk.guarded(self._copy_link)
                ),
            ),
            self._copied,
        )
        explorer.listeners.append(self._display)
        desk.quietly(self._display)

    def _display(self) -> None:
        if self._noted is not self._explorer.live:
            self._noted, self._note.value = self._explorer.live, self._explorer.live.note

    def _table_options(self) -> dict[str, Any]:
        return {"scales": self._explorer.pictures.axes.scales, "note": self._explorer.live.note}

    def _write_profiles(self, file: io.BytesIO) -> None:
        simulation = self._explorer.live.simulation
        export_profile(simulation.cavity, simulation.state, file, **self._table_options())

    def _write_combs(self, file: io.BytesIO) -> None:
        export_comb(self._explorer.live.simulation.state, file, **self._table_options())

    def _write_matlab(self, file: io.BytesIO) -> None:
        export_mat(self._explorer.live.to_run(), file, scales=self._explorer.pictures.axes.scales)

    def _write_animation(self, file: io.BytesIO) -> None:
        from pdsc_explorer.plots.animation import save_animation

        save_animation(self._explorer.live.to_run(), file)

    def _open(self, name: str, content: bytes) -> None:
        explorer = self._explorer
        try:
            result = load(content, max_bytes=MAX_UPLOAD_BYTES)
            if isinstance(result, Run):
                explorer.carry_on(result)
            elif isinstance(result, SteadyState):
                explorer.run_from(result.cavity, result.state)
            elif isinstance(result, State):
                explorer.run_from(explorer.cavity, result)
            else:
                raise ValueError("it holds a whole branch; save one of its states to run from")
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from error
        note = f" Its note: {explorer.live.note[:300]}" if explorer.live.note else ""
        start = explorer.live.simulation.time
        explorer.desk.notice.tell(f"Carrying on from {name} at T = {start:.6g}.{note}")

    def _copy(self, text: str, what: str) -> None:
        self._browser.copy(text)
        self._copied.value, self._copied.rows = text, text.count("\n") + 2
        reveal(self._copied, True)
        self._explorer.desk.notice.tell(f"{what} is on the clipboard, and in the box below.")

    def _copy_code(self) -> None:
        self._copy(self._explorer.setup().code(), "The code")

    def _copy_link(self) -> None:
        location = self._browser.location
        is_app = location.voila and "/tutorials/" not in location.page
        page = location.page if is_app else notebook_address(location, "apps/explorer.ipynb")
        self._copy(f"{page}?{self._explorer.setup().query()}", "The link")

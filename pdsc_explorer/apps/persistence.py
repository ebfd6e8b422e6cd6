"""Keeps the set-up in the address and the last state in the browser, and brings them back."""

import dataclasses
import io
import time

from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.setups import Setup, read_link, with_foreign_keys
from pdsc_explorer.apps.tabs import PURSUIT
from pdsc_explorer.apps.widgets.address import page_in
from pdsc_explorer.apps.widgets.browser import MAX_UPLOAD_BYTES, Location
from pdsc_explorer.apps.widgets.shell import Shell
from pdsc_explorer.dynamics.run import Run
from pdsc_explorer.files.archive import load, save

_KEEP_SECONDS = 2.0


class Persistence:
    """Lets a dashboard outlive a reload, Back, and the loss of its kernel."""

    def __init__(self, shell: Shell, explorer: Explorer) -> None:
        self._shell, self._explorer = shell, explorer
        self._opening, self._opening_page = self._setup(), shell.current_page
        self._arrived = False
        self._address: tuple[str, ...] = ()
        self._kept_at = 0.0
        self._kept: object = None
        shell.dispatcher.afterwards.append(self.update)
        explorer.listeners.append(self._update_now_and_then)

    def arrive(self, location: Location, kept: bytes) -> None:
        """Follow an address that was opened or gone back to, and any state that was kept."""
        # Nothing is written to the address while it is being followed.
        first, self._arrived, self._address = not self._arrived, False, ()
        try:
            self._follow(location, kept, first)
        finally:
            self._arrived = True

    def _follow(self, location: Location, kept: bytes, first: bool) -> None:
        shell, explorer = self._shell, self._explorer
        if self._owns_address and (first or location.visit):
            query, page = location.query, page_in(location.fragment)
            # A link to a set-up is a link to the explorer, whichever page the notebook opens.
            usual = "explorer" if query != with_foreign_keys("", query) else self._opening_page
            shell.dispatcher.attempt(shell.open_page, page or usual)
            shell.address.follow(location.fragment)
            # A link to the pursuit may also hold the set-up of a tab that was not on show.
            if (page or usual) != PURSUIT and (
                first or location.run not in (None, explorer.run_name)
            ):
                shell.dispatcher.attempt(self._begin, query, first)
        if first and kept and isinstance(run := load(kept, max_bytes=MAX_UPLOAD_BYTES), Run):
            explorer.carry_on(run)
            if not self._owns_address:
                explorer.use_device(run.device)
            shell.dispatcher.notice.tell(
                f"Carrying on from the last state kept, at T = {run.times[-1]:.0f}."
            )
        explorer.run_name = location.run or explorer.run_name
        explorer.refresh()

    def _begin(self, query: str, first: bool) -> None:
        if (setup := read_link(query)) or not first:
            try:
                self._explorer.begin(setup or self._opening)
            except ValueError as error:
                raise ValueError(f"This link cannot be used: {error}") from error

    @property
    def _owns_address(self) -> bool:
        location = self._shell.browser.location
        return location.voila and "/tutorials/" not in location.page

    def _setup(self) -> Setup:
        """Return the run's own start if it has been left alone, or else one like its present."""
        explorer = self._explorer
        if explorer.origin and not explorer.live.steered:
            return dataclasses.replace(explorer.origin, units=explorer.units, speed=explorer.speed)
        return explorer.setup()

    def _update_now_and_then(self) -> None:
        if time.perf_counter() - self._kept_at > _KEEP_SECONDS:
            self.update()

    def update(self, *, anew: bool = False) -> None:
        """Send the browser whatever has changed."""
        shell, explorer = self._shell, self._explorer
        if not self._arrived:
            return
        if self._owns_address:
            setup, page = self._setup(), shell.current_page
            query = "" if setup == self._opening else setup.query()
            usual = page == self._opening_page and (page == "explorer" or not query)
            address = (
                with_foreign_keys(query, shell.browser.location.query),
                shell.address.fragment(None if usual else page),
                page,
                explorer.run_name,
            )
            if anew or address != self._address:
                self._address = address
                shell.browser.set_address(*address)
        simulation = explorer.live.simulation
        state = (simulation.time, id(simulation.fields), simulation.cavity, explorer.ring)
        # A run that goes on will soon be kept again; one that has stopped must be kept now.
        due = time.perf_counter() - self._kept_at > _KEEP_SECONDS or not explorer.running
        if anew or (due and state != self._kept):
            self._kept, self._kept_at = state, time.perf_counter()
            save(explorer.to_run(frames=False), file := io.BytesIO())
            shell.browser.keep(file.getvalue())

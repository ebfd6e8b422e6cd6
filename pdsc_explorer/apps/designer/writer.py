"""The comb designer's controls for writing a pattern with injected pulses."""

from collections.abc import Callable
from typing import Any

from pdsc_explorer.analysis.patterns import as_signs, flipped
from pdsc_explorer.apps.widgets.controls import NumberBox, Table, Text, button, column, reveal, row
from pdsc_explorer.apps.widgets.plain import for_page, with_signs
from pdsc_explorer.apps.widgets.shell import Shell
from pdsc_explorer.dynamics.live.live_run import LIVE_SETTINGS
from pdsc_explorer.dynamics.writing.attempts import writing_map
from pdsc_explorer.dynamics.writing.dry_runs import Rehearsal, choose_writing
from pdsc_explorer.steady.crystals import steady_state
from pdsc_explorer.steady.results import SteadyState
from pdsc_explorer.steady.stability import stability


class Writer:
    """Tries the writing in a dry run, and hands it to the live explorer; if it fails, asks first.

    `task` returns the crystal to start from and the pattern to write.
    """

    def __init__(self, shell: Shell, task: Callable[[], tuple[SteadyState, str]]) -> None:
        self._shell, self._task = shell, task
        guarded = shell.dispatcher.guarded
        self._boxes = {
            name: NumberBox(
                None, description=name.title(), optional=True, placeholder="auto", min=0, max=most
            )
            for name, most in (("strength", 100), ("duration", 20))
        }
        self.button = button(
            "Write it live",
            "Watch pulses turn the pinned or the in-phase crystal into this one",
            guarded(self.write),
        )
        self.button.button_style = "primary"
        self._warning = Text("", "pdsc-warning")
        anyway = button("Write it anyway", "Watch what goes wrong", guarded(self._hand_over))
        self._question = column(self._warning, row(anyway))
        self.widget = column(
            row(*self._boxes.values(), style="pdsc-pulses"),
            Text("Of the pulses; if empty, found by a dry run.", "pdsc-hint"),
            self._question,
        )
        self._dry_run: Rehearsal
        self.withdraw_warning()
        for box in self._boxes.values():
            box.observe(lambda _: self.withdraw_warning(), "value")

    def withdraw_warning(self) -> None:
        """Forget the last dry run, which was of another task."""
        reveal(self._question, False)

    def write(self) -> None:
        """Go to the live explorer and write the pattern there, unless that would not last."""
        start, target = self._task()
        pulses = {name: box.value for name, box in self._boxes.items()}
        self._shell.dispatcher.notice.tell("Trying the pulses on a copy…")
        self._dry_run = tried = choose_writing(
            start.cavity, start.state, target, settings=LIVE_SETTINGS, **pulses
        )
        warning = tried.warning
        if tried.success and not stability(steady_state(tried.cavity, target), modes=0).stable:
            warning = (
                f"{target} can be written at P = {tried.cavity.drive:.3g}, but is unstable there "
                "and will not last. Fewer solitons, or a longer ring, may hold it."
            )
        self._shell.dispatcher.notice.clear()
        if warning:
            self._warning.say(with_signs(for_page(warning)))
            reveal(self._question, True)
            return
        self._hand_over()
        if tried.cavity != start.cavity:
            notice = self._shell.dispatcher.notice
            notice.tell(f"{notice.text} P is moved to {tried.cavity.drive:.3g}, where they work.")

    def _hand_over(self) -> None:
        tried, shell = self._dry_run, self._shell
        self.withdraw_warning()
        shell.run_from(tried.cavity, tried.state)
        shell.explorer.write(tried.plan.target, strength=tried.strength, duration=tried.duration)


def pulse_map(solved: Callable[[], SteadyState], guarded: Callable[..., Any]) -> Any:
    """Return a button that tries pulses of many strengths and lengths on the crystal on show."""
    table, caption = Table(), Text("A pulse opposite in phase to a soliton can flip it.")

    def compute() -> None:
        steady = solved()
        target = flipped(steady.pattern, 0)
        tried = writing_map(
            steady.cavity,
            steady.state,
            target,
            strengths=(1, 2, 3, 8, 12),
            durations=(0.4, 0.7, 1, 3, 5),
            workers=1,
        )
        lines = zip(tried.strengths, tried.outcomes, strict=True)
        header = ["strength", *(f"duration {duration:g}" for duration in tried.durations)]
        table.fill([header, *([f"{strength:g}", *line] for strength, line in lines)])
        patterns = as_signs(f"{steady.pattern} to {target}")
        caption.say(f"From {patterns} at P = {steady.cavity.drive:.3g}:")

    return column(
        row(button("Try 25 pulses", "Takes a few seconds", guarded(compute)), caption), table
    )

"""The words round the explorer's pictures: the headline, and notes on the ring and the combs."""

from pdsc_explorer.analysis.patterns import as_signs
from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.explorer.touch import INVITATIONS, Touch
from pdsc_explorer.apps.explorer.wording import (
    comb_note,
    headline,
    lighting_drive,
    regime_term,
    shows_theta,
)
from pdsc_explorer.apps.widgets.controls import Text, reveal
from pdsc_explorer.apps.widgets.plain import for_page
from pdsc_explorer.model.raman import lasing_problem

_MOST_TOGGLES = 24
_THE_PUMP = "The blue pump streams through each pulse, is depleted there, and refills in the gap."


class Status:
    """Follows the moment on the screen."""

    def __init__(self, explorer: Explorer, touch: Touch, *, tells_threshold: bool = True) -> None:
        self._explorer, self._touch, self._tells_threshold = explorer, touch, tells_threshold
        self.headline = Text("", "pdsc-status", "pdsc-headline")
        self.warning = Text("", "pdsc-warning")
        self.ring_note = Text("", "pdsc-note", "pdsc-ring-note")
        self.comb_note = Text("", "pdsc-note", "pdsc-comb-note")
        explorer.listeners.append(self._display)
        explorer.dispatcher.quietly(self._display)

    def _display(self) -> None:
        explorer, moment = self._explorer, self._explorer.playback.moment
        found = explorer.solitons
        pattern = found.pattern if found else ""
        self._touch.toggles.pattern = pattern[:_MOST_TOGGLES]
        if explorer.compiling:
            self.headline.say("The first time, this takes some seconds", "Starting")
        else:
            writing = explorer.live.writing and not explorer.playback.past
            lead = "Injected light is writing the phases" if writing else headline(moment)
            self.headline.say(" · ".join(self._facts(pattern)), lead)
        if explorer.grip.remark and not explorer.playback.past:
            self.ring_note.say("", explorer.grip.remark)
        elif pattern:
            streams = _THE_PUMP if moment.cavity.walk_off else ""
            self.ring_note.say(streams, INVITATIONS[self._touch.mode])
        else:
            self.ring_note.say("")
        lead, text = comb_note(moment, found, explorer.before_flip)
        self.comb_note.say(text, lead)
        problems = (
            explorer.live.simulation.resolution_problem(),
            lasing_problem(moment.cavity, moment.frame.fields[0]),
        )
        self.warning.say(for_page(" ".join(filter(None, problems))))
        reveal(self.warning, any(problems))

    def _facts(self, pattern: str) -> list[str]:
        explorer, moment = self._explorer, self._explorer.playback.moment
        facts = ["Accuracy not checked yet" if explorer.unchecked else "", regime_term(moment)]
        if self._tells_threshold and (drive := lighting_drive(moment)) is not None:
            facts.append(f"it would light at {explorer.with_unit('drive', drive)}")
        if 0 < len(pattern) == moment.regime.solitons.count <= _MOST_TOGGLES:
            facts.append(f"phases {as_signs(pattern)}")
        clock = f"T = {moment.time:.{0 if explorer.speed > 15 else 1}f} lifetimes of the light"
        now = f"{clock}, idling" if explorer.pace.idling and explorer.playing else clock
        facts.append(f"looking back at {clock}" if explorer.playback.past else now)
        if shows_theta(moment):
            theta = f"{moment.frame.theta:.2f}"
            if explorer.ring:
                theta = f"{explorer.ring.to_lab('detuning', moment.frame.theta):.0f} MHz"
            facts.append(f"heating θ = {theta}")
        if explorer.ring:
            facts.append(explorer.ring.name or "Your ring")
        return list(filter(None, facts))

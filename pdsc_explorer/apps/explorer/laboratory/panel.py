"""The drawer's panel of effects, with the spectrum analyser."""

from pdsc_explorer.apps.explorer.explorer import Explorer
from pdsc_explorer.apps.explorer.following import follow_while_open
from pdsc_explorer.apps.explorer.laboratory.analyser import Analyser
from pdsc_explorer.apps.explorer.laboratory.effects import EffectControls
from pdsc_explorer.apps.widgets.controls import column
from pdsc_explorer.apps.widgets.folds import Accordion


class LaboratoryPanel:
    """The effects, and what they do to the spectrum."""

    def __init__(self, explorer: Explorer, heading: Accordion) -> None:
        self.effects = EffectControls(explorer)
        self.analyser = Analyser(explorer)
        self.widget = column(self.effects.widget, self.analyser.widget)
        follow_while_open(explorer, heading, self.effects.display)
        follow_while_open(explorer, heading, self.analyser.display, self.analyser.view, rest=1.0)

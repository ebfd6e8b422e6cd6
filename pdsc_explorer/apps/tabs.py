"""The workbench's pages by name. The server reads this too, so it imports none of them."""

from typing import NamedTuple

TITLE = "Soliton crystals"


class Tab(NamedTuple):
    """A page's class, its label, and one sentence that says what it is."""

    builder: str  #: imported on the first visit, which keeps the opening quick
    label: str
    summary: str


#: The name of a page that is now the explorer with a preset. Released addresses have it.
PURSUIT = "pursuit"
PAGES = {
    "explorer": Tab(
        "pdsc_explorer.apps.explorer.page:ExplorerPage",
        "Live explorer",
        "A laser pumps a ring resonator. The pump light B turns into signal light A at half its "
        "frequency, which gathers into pulses, solitons, that space themselves evenly.",
    ),
    "atlas": Tab(
        "pdsc_explorer.apps.atlas.page:AtlasPage",
        "Atlas",
        "Steady crystals, and where they are stable. Tap either diagram to see the state there.",
    ),
    "designer": Tab(
        "pdsc_explorer.apps.designer.page:DesignerPage",
        "Comb designer",
        "Each soliton has one of two phases, + or −. Their pattern picks which comb lines shine.",
    ),
    "device": Tab(
        "pdsc_explorer.apps.device.page:DevicePage",
        "Your device",
        "Type the numbers of a real ring, or fit them to its resonances, and run it.",
    ),
    "lessons": Tab(
        "pdsc_explorer.apps.lessons:LessonsPage",
        "Tutorials",
        "A story to begin with, and short notebooks from the threshold to trusting a result.",
    ),
}

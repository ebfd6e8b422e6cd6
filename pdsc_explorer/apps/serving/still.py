"""The explorer's ring as a still, which the served page shows before any kernel answers."""

import html
from string import Template
from typing import Any

from nbconvert.preprocessors import Preprocessor

from pdsc_explorer._support.assets import beside
from pdsc_explorer.apps.tabs import PAGES, TITLE
from pdsc_explorer.apps.widgets import __file__ as widgets_folder


class Still(Preprocessor):
    """The step of voila's exporter that gives our template the still, for the explorer alone."""

    def preprocess(self, nb: Any, resources: Any) -> tuple[Any, Any]:
        """Add `pdsc_still` to the resources of a notebook that only opens the explorer."""
        if len(nb.cells) == 1 and nb.cells[0].source.rstrip().endswith(".explore()"):
            resources["pdsc_still"] = Template(beside(__file__, "still.html")).substitute(
                style=beside(widgets_folder, "colours.css", "apps.css", "stage.css"),
                title=TITLE,
                tabs="".join(f"<span>{html.escape(tab.label)}</span>" for tab in PAGES.values()),
                summary=html.escape(PAGES["explorer"].summary),
            )
        return nb, resources

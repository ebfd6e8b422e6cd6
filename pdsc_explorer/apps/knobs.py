"""Figures with something to turn: controls that draw them again."""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets

from pdsc_explorer.apps.cells import until_rerun
from pdsc_explorer.apps.streaming.figure_view import show
from pdsc_explorer.apps.widgets.controls import close_all
from pdsc_explorer.plots.theme import Figure

#: Takes each control's value by name; returns a line of text and the figures under it.
Draw = Callable[..., tuple[str, Sequence[Figure]]]


def slider(label: str, value: float, low: float, high: float, step: float) -> Any:
    """Return a slider that reports its value on release, and whose number can be typed over."""
    return widgets.FloatSlider(
        value=value,
        min=low,
        max=high,
        step=step,
        readout_format=".2f" if step < 1 else ".0f",
        continuous_update=False,
        **_labelled(label, "380px"),
    )


def text_box(label: str, value: str) -> Any:
    """Return a box that reports its text on Enter."""
    return widgets.Text(value, continuous_update=False, **_labelled(label, "300px"))


def choice(label: str, options: Sequence[Any], value: Any = None) -> Any:
    """Return a list to choose from, which starts at `value` or else at its first entry."""
    start = options[0] if value is None else value
    return widgets.Dropdown(options=options, value=start, **_labelled(label, "220px"))


def _labelled(label: str, width: str) -> dict[str, Any]:
    layout = {"width": width, "max_width": "100%"}
    return {"description": label, "style": {"description_width": "initial"}, "layout": layout}


class Knobs(widgets.VBox):
    """Controls, over the text and the figures that `draw` makes from their values.

    The text is also the repr, so a stored notebook records the first result and a test of the
    notebook compares it. An error in that first drawing is raised; a later one is shown.
    """

    def __init__(self, draw: Draw, *, columns: int = 2, height: int = 260, **controls: Any) -> None:
        self.text = ""
        self.controls = controls
        self._draw, self._shape = draw, {"columns": columns, "height": height}
        self._caption = widgets.Label(layout={"height": "auto"}, _dom_classes=["pdsc-caption"])
        # A fixed place for the figures, so that the page does not jump while they are replaced.
        self._stage = widgets.VBox()
        bar = widgets.HBox(list(controls.values()), layout={"flex_flow": "row wrap"})
        wrapping = widgets.HTML(_STYLE, layout={"display": "none"})
        super().__init__([wrapping, bar, self._caption, self._stage], _dom_classes=["pdsc-knobs"])
        until_rerun(lambda: close_all(self))
        self._redraw()
        for control in controls.values():
            control.observe(self._turned, "value")

    def _redraw(self) -> None:
        text, figures = self._draw(**{name: each.value for name, each in self.controls.items()})
        view = show(list(figures), **self._shape)
        rows = -(-len(view.figures) // view.columns)
        self._stage.layout.min_height = f"{rows * view.row_height}px"
        self._replace(text, view)

    def _turned(self, _: Any) -> None:
        self._caption.value = "Computing…"
        try:
            self._redraw()
        except Exception as error:  # a callback's traceback would only reach the server's log
            expected = isinstance(error, ValueError | RuntimeError)
            # The old figures go too, as they no longer belong to the controls' values.
            self._replace(f"No result: {error if expected else repr(error)}")

    def _replace(self, text: str, *views: Any) -> None:
        old, self._stage.children = self._stage.children, views
        self.text = self._caption.value = text
        for view in old:
            close_all(view)

    def __repr__(self) -> str:
        return self.text

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        # ipywidgets would cut a long repr short, and with it the end of the result.
        return {**super()._repr_mimebundle_(**options), "text/plain": self.text}


_STYLE = """<style>
.pdsc-knobs { border-left: 3px solid #0072b2; padding-left: 10px; }
.pdsc-knobs > * { flex: none; }
.pdsc-knobs .widget-hbox { column-gap: 24px; }
.pdsc-knobs .pdsc-caption { white-space: pre-line; font-weight: 600; }
</style>"""

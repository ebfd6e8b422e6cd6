"""Figures with something to turn: controls that draw them again."""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets

from pdsc_explorer.apps.cells import until_rerun
from pdsc_explorer.apps.streaming.figure_view import show
from pdsc_explorer.apps.widgets.controls import NumberBox, close_all
from pdsc_explorer.apps.widgets.plain import explanation

#: Takes each control's value by name; returns a line of text, a list of figures, and any widgets
#: to go under them.
Draw = Callable[..., tuple[Any, ...]]


def slider(label: str, value: float, low: float, high: float, step: float) -> Any:
    """Return a slider for `Knobs`, which reports on release and whose number can be typed over.

    Args:
        label: The words beside it.
        value: Where it starts.
        low: Its lowest value.
        high: Its highest value.
        step: The spacing of its values.

    Returns:
        The widget.
    """
    return widgets.FloatSlider(
        value=value,
        min=low,
        max=high,
        step=step,
        continuous_update=False,
        **_labelled(label, "300px"),
    )


def text_box(label: str, value: str) -> Any:
    """Return a text box for `Knobs`, which reports on Enter.

    Args:
        label: The words beside it.
        value: The text to start with.

    Returns:
        The widget.
    """
    return widgets.Text(value, continuous_update=False, **_labelled(label, "300px"))


def choice(label: str, options: Sequence[Any], value: Any = None) -> Any:
    """Return a drop-down list, for `Knobs`.

    Args:
        label: The words beside it.
        options: Its entries.
        value: The one to start at; by default the first.

    Returns:
        The widget.
    """
    start = options[0] if value is None else value
    return widgets.Dropdown(options=options, value=start, **_labelled(label, "220px"))


def _labelled(label: str, width: str) -> dict[str, Any]:
    layout = {"width": width, "max_width": "100%"}
    return {"description": label, "style": {"description_width": "initial"}, "layout": layout}


def _with_box(control: Any) -> Any:
    """Replace a slider's own number, which reads "1,5" as 1, by a box that takes a comma."""
    if not (isinstance(control, widgets.FloatSlider) and control.readout):
        return control
    control.readout = False
    limits = {name: getattr(control, name) for name in ("min", "max", "step")}
    box = NumberBox(control.value, tooltip=control.description, **limits)
    widgets.link((control, "value"), (box, "value"))
    return widgets.HBox([control, box], _dom_classes=["pdsc-knob"])


class Knobs(widgets.VBox):
    """A widget for lessons: controls, over the text and figures that are drawn from their values.

    The text is also the repr, so a stored notebook records the first result and a test of the
    notebook compares it. An error in that first drawing is raised; a later one is shown.

    Args:
        draw: Takes each control's value by name. It returns a line of text, a list of figures, and
            any widgets to go under them.
        columns: Of figures.
        height: Of a row of figures, in pixels.
        **controls: Widgets, as from `slider`, `choice` and `text_box`.
    """

    def __init__(self, draw: Draw, *, columns: int = 2, height: int = 260, **controls: Any) -> None:
        self.text = ""
        self.controls = controls
        self._draw, self._shape = draw, {"columns": columns, "height": height}
        self._caption = widgets.Label(layout={"height": "auto"}, _dom_classes=["pdsc-caption"])
        # A fixed place for the figures, so that the page does not jump while they are replaced.
        self._stage = widgets.VBox()
        bar = widgets.HBox(
            list(map(_with_box, controls.values())), layout={"flex_flow": "row wrap"}
        )
        wrapping = widgets.HTML(_STYLE, layout={"display": "none"})
        super().__init__([wrapping, bar, self._caption, self._stage], _dom_classes=["pdsc-knobs"])
        until_rerun(lambda: close_all(self))
        self._redraw()
        for control in controls.values():
            control.observe(self._turned, "value")

    def _redraw(self) -> None:
        text, figures, *extras = self._draw(
            **{name: each.value for name, each in self.controls.items()}
        )
        self.view = view = show(list(figures), **self._shape)
        rows = -(-len(view.figures) // view.columns)
        self._stage.layout.min_height = f"{rows * view.row_height}px"
        self._replace(text, view, *extras)

    def _turned(self, _: Any) -> None:
        self._caption.value = "Computing…"
        try:
            self._redraw()
        except Exception as error:  # a callback's traceback would only reach the server's log
            own = str(getattr(self._draw, "__module__", "")).partition(".")[0]
            # The old figures go too, as they no longer belong to the controls' values.
            self._replace(f"No result: {explanation(error, [own])}")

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
.pdsc-knobs .pdsc-knob { column-gap: 0; max-width: 100%; }
.pdsc-knobs .pdsc-knob input[type="text"] { width: 5em; }
.pdsc-knobs .pdsc-caption { white-space: pre-line; font-weight: 600; }
</style>"""

import gc
import weakref

import pytest
from ipywidgets.widgets import widget

from pdsc_explorer.apps.knobs import Knobs, choice, slider, text_box
from pdsc_explorer.plots.curves import plot_curves


def draw(slope):
    if slope == 3:
        raise ValueError("too steep")
    return f"inverse {1 / slope:g}", [plot_curves("Line", "x", "y", {"y": ([0, 1], [0, slope])})]


def drawn(knobs):
    views = knobs.children[-1].children
    return [view.figures[0].renderers[0].data_source.data["y"][1] for view in views]


@pytest.fixture
def knobs():
    return Knobs(draw, slope=slider("Slope", 2, 0, 5, 0.5))


def test_turning_redraws_the_text_and_the_figures(knobs):
    assert (repr(knobs), drawn(knobs)) == ("inverse 0.5", [2])
    knobs.controls["slope"].value = 4
    assert (repr(knobs), drawn(knobs)) == ("inverse 0.25", [4])


@pytest.mark.parametrize(("slope", "words"), [(3, ": too steep"), (0, "Something unexpected")])
def test_an_error_replaces_the_result_until_the_next_turn(knobs, slope, words):
    knobs.controls["slope"].value = slope
    assert words in knobs.children[-2].value
    assert drawn(knobs) == []
    knobs.controls["slope"].value = 1
    assert (knobs.children[-2].value, drawn(knobs)) == ("inverse 1", [1])


def test_a_notebook_whose_first_drawing_fails_fails():
    with pytest.raises(ValueError, match="too steep"):
        Knobs(draw, slope=slider("Slope", 3, 0, 5, 0.5))


def test_a_notebook_stores_the_whole_text():
    text = "a long result " * 20
    assert Knobs(lambda: (text, draw(1)[1]))._repr_mimebundle_()["text/plain"] == text


def test_old_views_are_let_go(knobs):
    first, open_widgets = weakref.ref(knobs.children[-1].children[0]), set(widget._instances)
    for slope in (1, 3, 4, 5):
        knobs.controls["slope"].value = slope
    gc.collect()
    assert first() is None
    assert len(widget._instances) == len(open_widgets)


def test_each_control_arrives_under_its_own_name():
    def describe(word, count):
        return word * count, draw(1)[1]

    knobs = Knobs(describe, count=choice("Count", range(1, 4), 2), word=text_box("Word", "PN"))
    assert repr(knobs) == "PNPN"
    knobs.controls["word"].value = "N"
    knobs.controls["count"].value = 3
    assert repr(knobs) == "NNN"

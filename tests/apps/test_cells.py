from types import SimpleNamespace

import pytest
from ipywidgets.widgets.widget import _instances

import pdsc_explorer as pdsc
from pdsc_explorer.apps import cells


def curve():
    return pdsc.plots.plot_curves("", "x", "y", {"y": ([0, 1], [0, 1])})


def knobs():
    return pdsc.apps.Knobs(lambda x: ("", [curve()]), x=pdsc.apps.slider("x", 0, 0, 1, 0.1))


MAKERS = {
    "show": lambda: pdsc.show(curve()),
    "plot": lambda: pdsc.plot(pdsc.noise(pdsc.Cavity())),
    "knobs": knobs,
}


@pytest.mark.parametrize("name", MAKERS)
def test_running_a_cell_again_frees_its_own_widgets_alone(name, monkeypatch):
    def execute(cell, execution):
        request = {"metadata": {"cellId": name + cell}, "header": {"msg_id": execution}}
        shell = SimpleNamespace(get_parent=lambda: request)
        monkeypatch.setattr(cells, "get_ipython", lambda: shell)
        return [MAKERS[name]() for _ in range(2)]

    other, first = execute("other", "1"), execute("this", "2")
    assert all(widget.comm for widget in other + first)
    alive = len(_instances)
    second = execute("this", "3")
    assert all(widget.comm for widget in other + second)
    assert not any(widget.comm for widget in first)
    assert len(_instances) == alive

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from pdsc_explorer.apps.hosting import shipped_notebooks
from pdsc_explorer.apps.serving import deferred
from pdsc_explorer.apps.serving.preparing import Preparing


def prepared(*cells):
    notebook = new_notebook(cells=list(cells), metadata={"pdsc": {"deferred": True}})
    return Preparing().preprocess(notebook, {})[0].cells


def test_cells_run_in_order_and_show_their_text_as_text():
    sources = ["x = 2\nprint('<b>', x)", "x * 3", "1 / 0", "# nothing"]
    names = {}
    places = [deferred.run_cell(x.source, names)[1] for x in prepared(*map(new_code_cell, sources))]
    assert "x" not in names
    for place in places:
        place.children[0]._handle_custom_msg({"type": "shown"}, [])
    deferred._WORKER.submit(int).result()
    first, second, third = (place.children[0].value for place in places[:3])
    assert "&lt;b&gt; 2" in first and ">6<" in second and "ZeroDivisionError" in third
    assert not places[3].children


def test_a_copy_with_a_magic_is_left_to_voila():
    cells = prepared(new_markdown_cell("Text"), new_code_cell("x = 1"), new_code_cell("%time x"))
    assert [cell.source for cell in cells] == ["Text", "x = 1", "%time x"]


def test_an_apps_heading_is_for_jupyterlab_alone():
    for path in shipped_notebooks().glob("apps/*.ipynb"):
        notebook = nbformat.read(path, 4)
        assert notebook.cells[0].source.startswith("# ")
        assert len(Preparing().preprocess(notebook, {})[0].cells) == 1

"""Fit the project's notebooks to voila, which shows them as pages and not as notebooks."""

import ast
from typing import Any

from nbconvert.preprocessors import Preprocessor

_CALL = "from pdsc_explorer.apps.serving.deferred import later\nlater({!r}, globals())"


class Preparing(Preprocessor):
    """The step of voila's exporter that follows a notebook's tags and its "pdsc" metadata."""

    def preprocess(self, nb: Any, resources: Any) -> tuple[Any, Any]:
        """Drop the cells tagged "notebook-only". With "deferred", put off every cell of code."""
        nb.cells = [x for x in nb.cells if "notebook-only" not in x.metadata.get("tags", ())]
        code = [cell for cell in nb.cells if cell.cell_type == "code"]
        if nb.metadata.get("pdsc", {}).get("deferred") and all(map(_is_plain_python, code)):
            for cell in code:
                cell.source = _CALL.format(cell.source)
        return nb, resources


def _is_plain_python(cell: Any) -> bool:
    """Tell whether a cell does without IPython's magics, which a reader's copy may have gained."""
    try:
        ast.parse(cell.source)
    except SyntaxError:
        return False
    return True

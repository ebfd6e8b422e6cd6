"""Draw the pictures of the Tutorials tab: `python notebooks/thumbnails.py [tutorial …]`.

Each is one of its tutorial's own figures. A cell's metadata "thumbnail" says which.
"""

import argparse
import contextlib
import io
import json
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image

import pdsc_explorer as pdsc
from pdsc_explorer.apps.serving.deferred import run_cell

FOLDER = Path(__file__).parent / "tutorials"


def thumbnail(path: Path) -> Image.Image:
    """Run a tutorial as far as its marked cell, and return that cell's figure."""
    names: dict[str, Any] = {}
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for cell in (each for each in cells if each["cell_type"] == "code"):
            _, shown = run_cell("".join(cell["source"]), names)
            if (index := cell["metadata"].get("thumbnail")) is not None:
                page = pdsc.plots.for_print(shown.figures[index], height=52, parameters=False)
                page.savefig(file := io.BytesIO(), format="png", dpi=130)
                return Image.open(file).convert("RGB").quantize(128)
            if hasattr(shown, "close"):
                shown.close()
    raise ValueError(f'no cell of {path.name} has the metadata "thumbnail"')


def main() -> None:
    """Draw those of the tutorials named, or of all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tutorials", nargs="*", type=Path, help="all of them by default")
    (FOLDER / "pictures").mkdir(exist_ok=True)
    for path in parser.parse_args().tutorials or sorted(FOLDER.glob("*.ipynb")):
        thumbnail(path.resolve()).save(FOLDER / "pictures" / f"{path.stem}.png", optimize=True)


if __name__ == "__main__":
    main()

"""Run the notebooks again and store their outputs: `python notebooks/refresh.py [notebook …]`.

The stored outputs are what nbval compares against, so read the diff before committing it.
"""

import argparse
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parent
KERNEL = {"display_name": "Python 3 (ipykernel)", "language": "python", "name": "python3"}


def strip(notebook: nbformat.NotebookNode) -> None:
    """Keep the text, and drop whatever belongs to one kernel or one machine."""
    notebook.metadata.pop("widgets", None)
    notebook.metadata.update(kernelspec=KERNEL, language_info={"name": "python"})
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            # A view of a widget that no longer exists would show as an error until it is run.
            output.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)


def refresh(path: Path) -> None:
    """Run one notebook in a new kernel; leave the file as it is if a cell fails."""
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(
        notebook,
        kernel_name=KERNEL["name"],
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
    ).execute(cwd=path.parent)
    strip(notebook)
    nbformat.write(notebook, path)


def main() -> None:
    """Refresh the notebooks named, or all of them."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="all of them by default")
    for path in parser.parse_args().notebooks or sorted(FOLDER.rglob("*.ipynb")):
        if path.parent.name != ".ipynb_checkpoints":
            began = time.perf_counter()
            refresh(path)
            print(f"{path.name}: {time.perf_counter() - began:.0f} s", flush=True)


if __name__ == "__main__":
    main()

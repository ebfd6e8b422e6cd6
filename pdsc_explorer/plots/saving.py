"""Save figures for print, or as a page that needs no network."""

import io
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from bokeh.embed import file_html
from bokeh.resources import INLINE
from bokeh.util.paths import static_path

from pdsc_explorer._support import checks
from pdsc_explorer.files.streams import writing
from pdsc_explorer.plots.theme import Figure

FORMATS = ("pdf", "png", "svg", "html")
BOKEH_SCRIPT = static_path() / "js" / "bokeh.min.js"


@contextmanager
def restyled(figure: Figure, **properties: Any) -> Iterator[Figure]:
    """Change some of a figure's properties while it is being embedded."""
    document = figure.document
    before = {name: getattr(figure, name) for name in properties}
    figure.update(**properties)
    try:
        yield figure
    finally:
        # Embedding leaves it in a new document, which would lock out figures that share a range.
        if document is None and figure.document is not None:
            figure.document.remove_root(figure)
        figure.update(**before)


def standalone_html(*figures: Figure) -> str:
    """Return a page that shows figures, with zoom and hover, and needs no network."""
    with ExitStack() as stack:
        return file_html(
            [stack.enter_context(restyled(each)) for each in figures], INLINE, title="pdsc-explorer"
        )


def write_figure(figure: Any, file: IO[bytes], kind: str, **layout: Any) -> None:
    """Write what `save_figure` takes in one of `FORMATS`."""
    # These two take a second to load, which an app should not spend before it has to.
    from pdsc_explorer.plots.printing.page import for_print
    from pdsc_explorer.plots.usual import figures_in

    is_printed = hasattr(figure, "savefig")
    if layout and (is_printed or kind == "html"):
        raise ValueError(f"{next(iter(layout))} is only for a figure that is yet to be printed")
    if kind != "html":
        (figure if is_printed else for_print(figure, **layout)).savefig(file, format=kind)
    elif is_printed:
        raise ValueError("a matplotlib figure saves as .pdf, .svg or .png, not as .html")
    else:
        file.write(standalone_html(*figures_in(figure)).encode())


def save_figure(figure: Any, path: str | os.PathLike[str], **layout: Any) -> None:
    """Write a figure: .pdf, .svg or .png for print, or .html with zoom and hover.

    Args:
        figure: A figure, a list of them, a result, or what `plot`, `show` or `for_print` returns.
        path: Its ending chooses the format.
        **layout: The options of `for_print`.

    Raises:
        ValueError: If the ending is another, or does not suit the figure or the options.
        OSError: If the file is write-protected, or cannot be written.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be a file's path, not a {type(path).__name__}")
    kind = checks.choice("the file's ending", Path(path).suffix.lower().lstrip("."), FORMATS)
    drawn = io.BytesIO()  # first, so that a missing font is not blamed on the path
    write_figure(figure, drawn, kind, **layout)
    with writing(path) as file:
        file.write(drawn.getvalue())

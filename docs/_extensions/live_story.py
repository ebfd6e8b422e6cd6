"""Export the guided story with the site, and run it wherever a page has its picture."""

import re
from pathlib import Path

from sphinx.application import Sphinx

import pdsc_explorer as pdsc
from pdsc_explorer.apps.hosting import LOCAL_EXPLORER

_PICTURE = re.compile(r"^!\[.*\]\(images/story\.png\)$", re.M)
_FRAME = """```{raw} html
<iframe id="live" src="live.html" title="A soliton crystal, live, in five steps"></iframe>
<script>
  addEventListener("message", ({ source, data: { pdscHeight } }) => {
    const frame = document.getElementById("live");
    if (source === frame.contentWindow && pdscHeight) frame.style.height = `${pdscHeight}px`;
  });
</script>
<p><a href="live.html">Open it in a window of its own</a>, or
<a href="live.html" download>save it</a>: it is one file, which needs no network.</p>
```"""
_FULL_WIDTH = "---\nhtml_theme.sidebar_secondary.remove: true\n---\n"


def _embed(app: Sphinx, name: str, source: list[str]) -> None:
    if _PICTURE.search(source[0]):
        source[0] = _FULL_WIDTH + _PICTURE.sub(lambda _: _FRAME, source[0])


def _export(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        target = Path(app.outdir, "live.html")
        pdsc.apps.export_page(pdsc.Cavity(), target, explorer=app.config.explorer)


def setup(app: Sphinx) -> None:
    app.add_config_value("explorer", LOCAL_EXPLORER, "")
    app.connect("source-read", _embed)
    app.connect("build-finished", _export)

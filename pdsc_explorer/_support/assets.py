"""The scripts and style sheets that lie beside the widgets' modules."""

from pathlib import Path


def beside(module_file: str, *names: str) -> str:
    """Return the text of files in the same folder as a module, one after the other."""
    return "".join(Path(module_file).with_name(name).read_text("utf-8") for name in names)

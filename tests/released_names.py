"""List what a release promised: its public names with their members, and its manual's imports.

Run it in a checkout of that release, and add its lines to tests/data/released_names.txt:

    PYTHONPATH=. python path/to/tests/released_names.py
"""

import dataclasses
import importlib
import inspect
import json
import re
from pathlib import Path

FOLDERS = ("model", "analysis", "dynamics", "steady", "files", "plots", "apps")


def arguments(function):
    """Return a signature without types or default values, as in "(a, b=, *, c=)"."""
    words = []
    for name, each in inspect.signature(function).parameters.items():
        if each.kind is each.KEYWORD_ONLY and not any(word[0] == "*" for word in words):
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        words.append(stars + name + "=" * (each.default is not each.empty))
    return f"({', '.join(words)})"


def code_in(root):
    def quoted(text):
        return "\n".join(re.findall(r"```.*?```|`[^`]+`", text, re.S))

    pages = [root / "README.md", *root.glob("docs/*.md")]
    parts = [quoted(page.read_text("utf-8")) for page in pages if page.name != "architecture.md"]
    for notebook in root.glob("notebooks/*/*.ipynb"):
        for cell in json.loads(notebook.read_text("utf-8"))["cells"]:
            text = "".join(cell["source"])
            parts.append(text if cell["cell_type"] == "code" else quoted(text))
    return "\n".join(parts)


def members(path, kind):
    fields = (
        [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for name in sorted(name for name in {*vars(kind), *fields} if name[0] != "_"):
        member = getattr(kind, name, None)
        yield f"{path}.{name}" + (arguments(member) if inspect.isroutine(member) else "")


def promises(root):
    code = code_in(root)
    homes = ["pdsc_explorer", *(f"pdsc_explorer.{folder}" for folder in FOLDERS)]
    paths = {(home, name) for home in homes for name in importlib.import_module(home).__all__}
    for module, names in re.findall(r"from (pdsc_explorer[\w.]*) import (.*)", code):
        paths |= {(module, name) for name in names.split(", ")}
    for module, name in paths:
        found, path = getattr(importlib.import_module(module), name), f"{module}:{name}"
        is_error = inspect.isclass(found) and issubclass(found, Exception)
        yield path + (arguments(found) if callable(found) and not is_error else "")
        if inspect.isclass(found):
            yield from members(path, found)
        elif dataclasses.is_dataclass(
            result := getattr(found, "__annotations__", {}).get("return")
        ):
            # A result's class may move, so it is reached through the function that returns it.
            yield from members(f"{path}.return", result)


if __name__ == "__main__":
    print(*sorted(promises(Path.cwd())), sep="\n")

"""Free the widgets that a notebook cell made, when it is run again and makes new ones."""

from collections.abc import Callable
from typing import Any

from IPython import get_ipython

# For each cell: its latest execution, and how to free what that made.
_made: dict[str, tuple[str, list[Callable[[], object]]]] = {}


def until_rerun(free: Callable[[], object]) -> None:
    """Call `free` when a later execution of the running cell comes here; outside a cell, never."""
    shell: Any = get_ipython()
    request = shell.get_parent() if hasattr(shell, "get_parent") else {}
    if not (cell := request.get("metadata", {}).get("cellId")):
        return
    execution = request["header"]["msg_id"]
    earlier, stale = _made.get(cell, ("", []))
    if earlier != execution:
        _made[cell] = execution, []
        for each in stale:
            each()
    _made[cell][1].append(free)

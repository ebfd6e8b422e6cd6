"""The command `pdsc-explorer page`."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from urllib.parse import parse_qs, urlsplit

from pdsc_explorer.apps.hosting import LOCAL_EXPLORER
from pdsc_explorer.apps.setups import Setup, read_link
from pdsc_explorer.apps.standalone.export import export_page, refuse_noise
from pdsc_explorer.model.units.examples import ALN_RING


def write_page(arguments: Sequence[str]) -> None:
    """Write the page that a command line asks for, or exit with the reason why not."""
    parser = argparse.ArgumentParser(
        prog="pdsc-explorer page",
        description="Write one HTML file that runs a ring live in a browser, with no server.",
        epilog="For example: pdsc-explorer page ring.html drive=5.2 start=PPNN",
    )
    parser.add_argument("file", help="the file to write, which ends in .html")
    parser.add_argument(
        "setup",
        nargs="*",
        metavar="KEY=VALUE",
        help="keys of an explorer's link, or a whole link in quotes. With no start, the page "
        "opens on a guided story.",
    )
    parser.add_argument(
        "--explorer",
        default=LOCAL_EXPLORER,
        metavar="ADDRESS",
        help="where the page's link finds the full explorer (default: %(default)s)",
    )
    options = parser.parse_intermixed_args(arguments)
    query = "&".join(map(_query, options.setup))
    try:
        if not options.file.lower().endswith((".html", ".htm")):
            raise ValueError(f"the file's name comes first and ends in .html, not {options.file!r}")
        setup = _runnable(read_link(query) or Setup())
        start = setup.start if "start" in parse_qs(query) else None
        device = None if setup.device == ALN_RING else setup.device.with_cavity(setup.cavity)
        with warnings.catch_warnings(record=True) as caught:
            export_page(setup.cavity, options.file, start, device=device, explorer=options.explorer)
    except (ValueError, OSError) as error:
        parser.error(str(error).removeprefix("This link cannot be used: "))
    for warning in caught:
        print(f"{parser.prog}: warning: {warning.message}", file=sys.stderr)
    print(f"Wrote {options.file}. Open it in a browser.")


def _query(argument: str) -> str:
    return urlsplit(argument).query if argument.startswith(("http:", "https:", "?")) else argument


def _runnable(setup: Setup) -> Setup:
    """Return a set-up, unless a page would leave out some of its physics."""
    refuse_noise(setup.settings)
    if setup.schedule:
        raise ValueError(f"a page has no scans. Leave out schedule.{next(iter(setup.schedule))}.")
    if setup.lost_shifts:
        raise ValueError(
            f"this link had no room for its {setup.lost_shifts} shifted modes. Export the page "
            "from the explorer's Save menu, or from Python."
        )
    return setup

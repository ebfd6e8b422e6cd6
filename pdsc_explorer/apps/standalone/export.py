"""Export a cavity as one HTML file that runs it live."""

import reprlib
from typing import Any
from urllib.parse import urlsplit

from pdsc_explorer._support import checks
from pdsc_explorer._support.wording import listed
from pdsc_explorer.analysis.patterns import parse_pattern
from pdsc_explorer.apps.hosting import LOCAL_EXPLORER
from pdsc_explorer.apps.setups import MAX_SOLITONS, Setup
from pdsc_explorer.apps.slider_ends import SLIDER_WORDS
from pdsc_explorer.apps.standalone.document import page_html
from pdsc_explorer.apps.standalone.limits import MOST_POINTS, check_steps, page_points
from pdsc_explorer.apps.standalone.story import find_story
from pdsc_explorer.dynamics.live.live_run import LIVE_SETTINGS
from pdsc_explorer.dynamics.run import Settings
from pdsc_explorer.dynamics.starts import crystal, noise
from pdsc_explorer.files.labelled import ring_of
from pdsc_explorer.files.streams import Target, writing
from pdsc_explorer.model.cavity import Cavity
from pdsc_explorer.model.effects import EFFECTS, SHIFTED_MODES
from pdsc_explorer.model.resolution import choose_points
from pdsc_explorer.model.state import AnyState, State, check_state
from pdsc_explorer.model.units.device import Device
from pdsc_explorer.model.units.examples import ALN_RING

_LONGEST_ADDRESS = 2000


def export_page(
    cavity: Cavity,
    target: Target,
    start: str | AnyState | None = None,
    *,
    device: Device | None = None,
    explorer: str = LOCAL_EXPLORER,
) -> None:
    """Write one HTML file that runs a cavity live in a browser, with no server and no network.

    The page has the ring, sliders for P, δ and d, both combs and the build-up of both fields. Its
    sliders reach as far as its grid resolves, and it says so if a spectrum outgrows the grid.

    Args:
        cavity: The normalized parameters. Higher orders of dispersion and shifted modes are kept.
        target: A path, or a binary file.
        start: A phase pattern such as "PPNN", "noise", a `State` or a `SteadyState`. With none,
            the page opens on a guided story. That leads from a dark ring to a stable crystal of
            two or more: at the cavity's drive if a springy one is found there, else at another.
        device: The ring, in place of the start's own. The page shows its name, and its link
            carries it to the explorer. It is adjusted to the cavity, as by `Device.with_cavity`.
        explorer: The address of the full explorer, for the page's link. The default is where
            `pdsc-explorer` serves it on the reader's own computer; a Binder link will do too.

    Returns:
        Nothing.

    Raises:
        ValueError: If the cavity has heating or Raman scattering, which the page lacks, its
            ring is too short for the page's grid, or an argument is not allowed.
        RingTooLongError: If the cavity needs more than 2048 points.
        OSError: If the file cannot be written.

    Warns:
        UserWarning: If no crystal is found for the story. The page then starts from noise.

    Examples:
        >>> import io
        >>> export_page(Cavity(drive=5.2), file := io.BytesIO(), start="PPNN")
        >>> len(file.getvalue()) < 200_000
        True
    """
    _refuse_effects(checks.instance("cavity", cavity, Cavity))
    _check_address(explorer)
    choose_points(cavity, most=MOST_POINTS)  # before a search in a ring that is too long
    story = find_story(cavity) if start is None else None
    if story:
        cavity, start = story.crystal.cavity, story.crystal
    elif start is None:
        checks.warn(
            "no stable crystal of two or more was found at this detuning, so the page has no story "
            "and starts from noise. To start from something else, give start.",
            UserWarning,
        )
        start = "noise"
    cavities = story.cavities() if story else [cavity]
    state = _start_on_grid(cavities, start)
    check_steps(cavity, state.points)
    device = ring_of(state, device, cavity)
    page = page_html(cavities, state, story, _link(cavity, state, device, explorer), device)
    with writing(target) as file:
        file.write(page.encode("utf-8", "replace"))


def refuse_noise(settings: Settings) -> None:
    """Refuse a run whose noise is more than the faint seed that a page has."""
    if settings.noise_floor > LIVE_SETTINGS.noise_floor:
        raise ValueError(
            f"a page has no vacuum noise, only a noise_floor of {LIVE_SETTINGS.noise_floor:g}, and "
            f"this run has {settings.noise_floor:.2g}. Turn that off, or share a link instead."
        )


def _refuse_effects(cavity: Cavity) -> None:
    lacking = [each for each in EFFECTS if each is not SHIFTED_MODES and each.is_on(cavity)]
    if lacking:
        fields = [name for each in lacking for name in each.strengths if getattr(cavity, name)]
        raise ValueError(
            f"a page cannot run {listed((each.name for each in lacking), last=' or ')}. Set "
            f"{listed(fields, last=' and ')} to 0, or share a link to the explorer instead."
        )


def _check_address(explorer: Any) -> None:
    address = urlsplit(checks.instance("explorer", explorer, str))
    is_plain = not address.fragment and (not address.query or _is_nested(explorer))
    is_web = address.scheme in ("http", "https") and address.netloc
    if not (is_web and is_plain and len(explorer) <= _LONGEST_ADDRESS):
        raise ValueError(
            "explorer must be an address that begins with http:// or https://, with no query but "
            f"one that ends in Binder's urlpath, not {reprlib.repr(explorer)}"
        )


def _is_nested(explorer: str) -> bool:
    """Tell whether an address is Binder's, where the set-up belongs inside the last value."""
    return urlsplit(explorer).query.rpartition("&")[2].startswith("urlpath=")


def _start_on_grid(cavities: list[Cavity], start: str | AnyState) -> State:
    if not isinstance(start, str):
        state = check_state("start", start)
        return state.resampled(page_points(cavities, state))
    cavity = cavities[0]
    if start == "noise":
        return noise(cavity, points=page_points(cavities, noise(cavity)))
    pattern = parse_pattern(start)
    return crystal(cavity, pattern, points=page_points(cavities, crystal(cavity, pattern)))


def _link(cavity: Cavity, start: State, device: Device | None, explorer: str) -> dict[str, Any]:
    """Return the link's fixed part. The page adds its sliders and its pattern."""
    fixed = cavity.replace(**{name: getattr(Cavity, name) for name in SLIDER_WORDS})
    setup = Setup(cavity=fixed, points=start.points, device=device or ALN_RING)
    return {
        "address": explorer,
        "query": setup.query(),
        "is_nested": _is_nested(explorer),
        "longest_pattern": MAX_SOLITONS,
    }

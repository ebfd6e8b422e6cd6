"""The library's messages in the words of a page, for a reader who has seen no code."""

import dis
import logging
import re
import sys
from collections.abc import Collection

from pdsc_explorer.analysis.patterns import as_signs

_log = logging.getLogger("pdsc_explorer.apps")
_UNEXPECTED = (
    "Something unexpected went wrong, and this could not be done. "
    "The details are in the log, where the server was started."
)
_NAMES = {
    "chi2": "coupling g",
    "walk_off": "walk-off",
    "round_trip": "round trip",
    "phase_mismatch": "mismatch δ0",
    "loss_ratio": "loss ratio",
    "dispersion_ratio": "dispersion ratio",
    "kerr_ratio": "Kerr ratio",
    "signal_dispersion": "dispersion η",
    "signal_third_order": "signal c3",
    "signal_fourth_order": "signal c4",
    "pump_third_order": "pump c3",
    "pump_fourth_order": "pump c4",
    "signal_shifts": "signal shifts",
    "pump_shifts": "pump shifts",
    "signal_heating": "signal heating",
    "pump_heating": "pump heating",
    "thermal_time": "thermal time",
    "thermal_ratio": "thermal ratio",
    "raman_fraction": "Raman fraction",
    "raman_frequency": "Raman frequency",
    "raman_damping": "Raman damping",
    "noise_floor": "noise floor",
    "frame_delay": "drift d_c",
    "duration_us": "the duration",
    "laser_mhz": "the laser's frequencies",
    "resolution_nm": "resolution",
    "span_nm": "span",
    "half_width": "“Modes each side”",
    "pump_table": "pump table",
    "signal_beta2": "the signal's β2",
    "fast_time_unit": "a unit of fast time",
    "Turing rolls": "ripples",
    "“patterned”": "“ripples”",
    "method='etdrk4'": "the method etdrk4",
    "method 'etdrk4'": "the method etdrk4",
    ", unless 'auto',": "",
    ", so ask `stability`": "",
}
# A name that is part of a longer word or of a file's name is the user's own.
_NAME = re.compile(
    "|".join(
        rf"(?<![\w/-]){name}(?![\w-]|\.\w)=?" if name.isidentifier() else re.escape(name)
        for name in _NAMES
    )
)


def for_page(text: str) -> str:
    """Return a message with the names of arguments put into words.

    >>> for_page("raman_fraction must be at most 1. Try round_trip=70, or my_round_trip.npz.")
    'Raman fraction must be at most 1. Try round trip 70, or my_round_trip.npz.'
    """

    def in_words(found: re.Match[str]) -> str:
        name = found[0].removesuffix("=")
        return _NAMES[name] + (" " if found[0].endswith("=") else "")

    return _NAME.sub(in_words, text)


def with_signs(text: str) -> str:
    """Return a message, which holds no words of the user's, with its phase patterns as signs.

    >>> with_signs("Wrote PPNN at P = 5.2, where N = 4.")
    'Wrote ++−− at P = 5.2, where N = 4.'
    """
    return re.sub(r"\b[PN]{2,}\b", lambda found: as_signs(found[0]), text)


def explanation(error: Exception, modules: Collection[str] = ()) -> str:
    """Return what a page says of an error: a refusal's own words, or else that it was logged.

    A refusal was raised on purpose, by this package or by one of some further `modules`.
    """
    if _is_refusal(error, {"pdsc_explorer", *modules}):
        _log.info("an action was refused", exc_info=error)
        return for_page(str(error))
    if not _log.hasHandlers():  # a kernel's sys.stderr is a cell's output, which an app hides
        _log.addHandler(logging.StreamHandler(sys.__stderr__))
    _log.error("an action failed", exc_info=error)
    return _UNEXPECTED


def _is_refusal(error: Exception, packages: Collection[str]) -> bool:
    if not (isinstance(error, ValueError | RuntimeError) and (last := error.__traceback__)):
        return False
    while last.tb_next:
        last = last.tb_next
    frame = last.tb_frame
    # NumPy's ValueError for `a + b` surfaces in our code too, but not at a `raise`.
    on_purpose = dis.opname[frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"
    return on_purpose and frame.f_globals.get("__name__", "").partition(".")[0] in packages

"""Find the header of a table, and what each title means."""

import re
import reprlib
from itertools import zip_longest

from pdsc_explorer.files.tabular.text import Cell, Row, count_numbers

# A bare "m" in a header is the mode number, so metres count only in brackets.
UNIT_WORD = re.compile(
    r"(?<![a-z])(?:[kmgt]?hz|rad/[npf]?s|[nuμp]m|microns?|1/cm|cm\^?[-−_]1)(?![a-z])"
    r"|(?<=[(\[])m(?=[)\]])"
)
# A title has the first role that it matches.
_ROLES = {
    "loss": r"imag|^im\b|linewidth|fwhm|kappa|κ|quality|^q(?![a-z])|loss|damping|fsr|error",
    "group index": r"group|(?<![a-z])n_?g(?![a-z])",
    "square": r"(eff|^n)\W?(\^|\*\*) ?2",
    "index": r"n[ _]?\{?eff|eff\w*[ _.]+(\w+[ _])?index|refractive|^n$",
    "dint": r"d[ _]?\{?int|integrated",
    "d2": r"(?<![a-z])d[ _]?\{?2(?!\d)",
    "dispersion": r"gvd|ps/\(?nm|beta_?2|β_?2|dispersion",
    "spectrum": r"power|dbm|transmi|intensity|level|counts|volt|psd|amplitude",
    "frequency": r"freq|hz|omega|rad/|wavenumber|1/cm|cm\^?[-−_]1|^(f|nu|ν|ω)(?![a-z])",
    "wavelength": r"wavel|lambda|λ|(?<![a-z])[nuμ]m(?![a-z])|^(wl|lam|lda)",
    "mode": r"mode(?!l)|azimuth|^(m|mu|μ)(?![a-z])",
    "time": r"time",
}
_A_LENGTH = re.compile(r"(?<![a-zA-Zλ/\d.])[\d.]+ ?[nuμ]m")  # but not the 0.1 nm of dBm/0.1nm
GEOMETRY_WORD = re.compile(r"width|height|radius|thick|gap")


def shown(cells: Row) -> str:
    """Return cells as they are quoted in a message."""
    return reprlib.repr(joined(cells))


def joined(cells: Row) -> str:
    """Return the text of some cells, with spaces between."""
    return " ".join(cell.text for cell in cells)


def header_of(above: list[Row], usual: tuple[int, ...]) -> Row:
    """Return the titles of the columns, with any row of units beneath them joined on."""
    # Titles and remarks may name other units ("width 1000 nm"), but they hold numbers too.
    titles = [
        row
        for row in above
        if sum(bool(cell.text) for cell in row) >= min(2, max(usual[-1], 1)) or _is_units(row)
        if not count_numbers(row) and not _A_LENGTH.search(joined(row))
        if re.search(r"[^\W\d_]", joined(row))
    ]
    # A remark may lie between the header and the numbers.
    named = [row for row in titles if any(role_of(cell.text.lower()) for cell in row)]
    titles = named or titles
    if not named and above and len(above[-1]) > usual[-1] > 1 and above[-1][0].number is None:
        return above[-1]  # a matrix, whose titles are a parameter's values
    titles = titles[-2:] if titles and _is_units(titles[-1]) else titles[-1:]
    return [
        Cell(" ".join(cell.text for cell in cells if cell).strip(), titles[-1][0].line)
        for cells in zip_longest(*titles)
    ]


def _is_units(row: Row) -> bool:
    words = [cell.text.lower().strip("()[]") for cell in row]
    units = [word for word in words if UNIT_WORD.fullmatch(word) or word == "-"]
    return bool(units) and not any(len(word) > 3 for word in words if word not in units)


def titles_of(header: Row, width: int, usual: tuple[int, ...]) -> dict[int, str]:
    """Return the title of each column, as far as the header can be lined up with them."""
    titles: list[str] = []
    for cell in header:
        if titles and len(header) > width and cell.text.startswith(("(", "[")):
            titles[-1] += " " + cell.text.lower()
        else:
            titles.append(cell.text.lower().lstrip("%# "))
    if not any(titles[width:]):
        return dict(enumerate(titles))
    if len(usual) == 1:
        return {usual[0]: joined(header).lower()}
    # Single spaces part both words and titles, so a title begins wherever the subject changes.
    merged = [""]
    for word in titles:
        role, before = role_of(word.split("(")[0].split("[")[0]), role_of(merged[-1])
        if role and before and role != before and not UNIT_WORD.fullmatch(word):
            merged.append("")
        merged[-1] = f"{merged[-1]} {word}".strip()
    if len(merged) == len(usual):
        return dict(zip(usual, merged, strict=True))
    # Of two columns only one has a unit, and so the whole header may stand for either.
    return dict.fromkeys(usual, joined(header).lower()) if len(usual) == 2 else {}


def role_of(title: str) -> str:
    """Return what a title in lower case says that its column holds, or nothing."""
    role = next((role for role, words in _ROLES.items() if re.search(words, title)), "")
    return "" if role == "wavelength" and GEOMETRY_WORD.search(title) else role

"""Split a text table into cells and numbers, however it was saved."""

import codecs
import csv
import re
import statistics
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import Any, NamedTuple

from pdsc_explorer.files.streams import FileError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
# A comma comes last, as it may also be a decimal mark.
_DELIMITERS = (";", "\t", "|", " ", ",")
# A spreadsheet's error value, such as #DIV/0!, is a bad cell and not a comment.
_COMMENT = re.compile(r"#(?!N/A|(?:DIV/0|VALUE|REF|NUM)!|NAME\?)|%|//|(?<!\S)!")
_COMMENT_LINE = re.compile(rf"\s*[\"']?(?:{_COMMENT.pattern})+")
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "“": '"', "”": '"'}
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\u00ad\x1a", "")
)
_NUMBER = re.compile(
    r"""([+-]?) (?: (\d{1,3} (?P<group>[ ',._]) \d{3} (?:(?P=group)\d{3})* | \d*) )
        (?: (?!(?P=group)) [.,] (\d*) )? (?: [ed] ([+-]?\d{1,3}) )? [ ]? ([a-zμ/]*)""",
    re.VERBOSE | re.IGNORECASE,
)
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?([eE][+-]?\d{1,3})?")
# An eigenfrequency's or an index's imaginary part is its loss.
_COMPLEX = re.compile(r"\(?(.*[\d.]) ?[+-] ?[\d.,]+(?:e[+-]?\d+)?\*?[ij]\)?", re.IGNORECASE)
_EMPTY = re.compile(r"[+-]?nan|#?n/a|n\.?a\.?|<na>|null|none|missing", re.IGNORECASE)
# Instruments fill a label of fixed width with NULs.
_PADDING = re.compile(r"(?<=[ -~])\0{1,80}(?=[\"',;\t\r\n])")
_LONGEST_NUMBER = 80
# "1579,2657" is one number or two. It is two if this share of the first parts differ, as mode
# numbers do, and the second parts step as resonances do: in most rows by the usual share of
# themselves, to within the spread, and that share is below the last number.
_MOST, _DISTINCT, _SPREAD, _LARGEST_STEP = 0.8, 0.9, 0.6, 0.02


@dataclass(frozen=True, slots=True)
class Cell:
    """A piece of text, its line in the file, and the number and unit that it spells, if any."""

    text: str
    line: int
    number: float | None = None
    suffix: str = ""
    comment: bool = False


Row = list[Cell]


class Sheet(NamedTuple):
    """One of a file's tables."""

    text: bytes | None  #: None if it is too large to read
    is_part: bool = False  #: of another sheet, and so read only if it is asked for by name


def as_text(rows: Iterable[Iterable[Any]]) -> bytes:
    """Return rows of values as a text table."""
    lines = ("\t".join(" ".join(str(cell).split()) for cell in row).rstrip() for row in rows)
    return "\n".join(lines).encode(errors="replace")


def split_table(data: bytes, suffixes: frozenset[str], max_cells: int) -> list[Row]:
    """Return the rows that are not blank. A number may end in one of the lower-case `suffixes`.

    A line of comment is kept as a row without numbers, since it may be the header.
    """
    text = _decode(data).replace("\r\n", "\n").replace("\r", "\n")
    _check_cells(text.count("\n"), max_cells)  # before there is an object for each line
    text = unicodedata.normalize("NFKC", text.translate(_TYPOGRAPHY))
    numbered = enumerate(text.split("\n"), start=1)
    lines = [(number, line) for number, line in numbered if line.strip()]
    sample = lines[:: len(lines) // 200 + 1]

    def rows_of_numbers(delimiter: str) -> tuple[int, float, int]:
        rows = [_row(number, line[:2000], delimiter, suffixes) for number, line in sample]
        numeric = [row for row in rows if count_numbers(row) >= 2]
        shares = [count_numbers(row) / sum(bool(cell.text) for cell in row) for row in numeric]
        return len(numeric), sum(shares), sum(count_numbers(row) == 1 for row in rows)

    delimiter = max(_DELIMITERS, key=rows_of_numbers)
    if delimiter in ", " and _is_one_column([line for _, line in sample], delimiter):
        delimiter = ";"
    gaps = re.finditer(r"\S +(?=\S)" if delimiter == " " else re.escape(delimiter), text)
    _check_cells(len(lines) + sum(1 for _ in islice(gaps, max_cells)), max_cells)
    rows = (_row(number, line, delimiter, suffixes) for number, line in lines)
    return [row for row in rows if any(cell.text for cell in row)]


def count_numbers(row: Row) -> int:
    """Return how many cells of a row hold a number."""
    return sum(cell.number is not None for cell in row)


def _check_cells(count: int, limit: int) -> None:
    if count > limit:
        raise FileError(f"the table has more than the limit of {limit:,} cells")


def _is_one_column(lines: list[str], mark: str) -> bool:
    """Tell a list such as 1579,2657 or 1 579.2657 from mode numbers and their values."""
    texts = {line.strip().strip("\"'") for line in lines}
    numeric = [text for text in texts if re.match(r"[+-]?\d", text)]
    whole = [text for text in numeric if text[0] in "123456789" and _NUMBER.fullmatch(text)]
    # Beside a decimal point, a mark can only set off the thousands of nanometres.
    parts = [re.match(rf"(\d+(?!.*\.)|\d){mark}(\d+)", text) for text in whole]
    pairs = sorted((int(part[1][:20]), int(part[2][:20])) for part in parts if part)
    is_titled = any(re.match(r"\W*(mode|m|mu|μ)\b", text, re.IGNORECASE) for text in texts)
    if is_titled or len(pairs) < max(_MOST * len(numeric), 3):
        return False
    if len(dict(pairs)) < _DISTINCT * len(pairs):
        return True
    # Resonances change by a small and steady share from mode to mode; decimals do not.
    rates = [(b - a) / (n - m) / max(a, 1) for (m, a), (n, b) in pairwise(pairs) if n > m]
    usual = statistics.median(rates)
    steady = sum(abs(rate - usual) <= _SPREAD * abs(usual) for rate in rates) > _MOST * len(rates)
    return mark == "," and not (steady and abs(usual) < _LARGEST_STEP)


def _decode(data: bytes) -> str:
    encoding = next((name for marks, name in _MARKS if data.startswith(marks)), "utf-8")
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if encoding == "utf-8" and max(even, odd) > len(data) / 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise FileError(f"the file is not text, or is {encoding} text cut short") from None
        # Code pages agree on digits, and only the numbers and their unit are used.
        text = data.decode("cp1252", errors="replace")
    text = _PADDING.sub("", text.rstrip("\0"))
    if "\0" in text:
        raise FileError("the file is binary, not a text table")
    return text


def _row(number: int, line: str, delimiter: str, suffixes: frozenset[str]) -> Row:
    if comment := _COMMENT_LINE.match(line):
        texts = _split(number, line[comment.end() :], delimiter)
        return [Cell(text, number, comment=True) for text in texts]
    code = _COMMENT.split(line, maxsplit=1)[0]
    # A header such as "mode #, THz" has no comment to cut.
    texts = _split(number, code if re.search(r"(?<![\w(\[])\d", code) else line, delimiter)
    return [_cell(text, number, suffixes) for text in texts]


def _split(number: int, line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # Where wide gaps part a header's titles, a single space lies within one.
        is_header = not re.search(r"(?<!\S)[-+]?\d", line) and re.search(r"\S\s\s+\S", line)
        line = re.sub(r"\s\s+|\t", "\t", line.strip()) if is_header else " ".join(line.split())
        delimiter = "\t" if is_header else " "
    try:
        texts = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise FileError(f"line {number} cannot be split into cells: {error}") from error
    return [text.strip().lstrip("=").strip("\"' ") for text in texts]


def _cell(text: str, line: int, suffixes: frozenset[str]) -> Cell:
    if len(text) > _LONGEST_NUMBER:
        return Cell(text, line)
    if _PLAIN_NUMBER.fullmatch(text):  # nearly every cell, and several times as quick
        return Cell(text, line, float(text))
    if _EMPTY.fullmatch(text):
        return Cell("", line)
    real = _COMPLEX.fullmatch(text)
    if parts := _NUMBER.fullmatch(real[1] if real else text):
        sign, whole, group, fraction, exponent, suffix = parts.groups()
        if group in (",", ".") and whole.count(group) == 1 and fraction is None:
            whole, fraction = whole.split(group)  # a lone mark is a decimal mark
        elif group:
            whole = whole.replace(group, "")
        if (whole or fraction) and (not suffix or suffix.lower() in suffixes):
            number = float(f"{sign}0{whole}.{fraction or 0}e{exponent or 0}")
            return Cell(text, line, number, suffix.lower())
    return Cell(text, line)

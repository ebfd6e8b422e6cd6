"""Turn a workbook's sheets into text tables, checking each one's size before it is unpacked."""

import io
import re
import zipfile
from typing import Any
from xml.parsers import expat

from pdsc_explorer.files.streams import FileError, check_unpacked
from pdsc_explorer.files.tabular.text import Sheet, as_text

_MAX_PART_BYTES = 32 * 2**20
_MAX_BYTES = 4 * _MAX_PART_BYTES
# calamine holds a sheet's whole rectangle, empty or not, at 32 bytes a cell.
_LARGEST_RECTANGLE = 4_000_000


def workbook_sheets(data: bytes, max_cells: int) -> dict[str, Sheet]:
    """Return each sheet by name. The limit on cells applies to each by itself."""
    from python_calamine import CalamineWorkbook, WorksheetNotFound

    checked, lacks_sheets = _checked_copy(data, max_cells)
    book = CalamineWorkbook.from_filelike(checked)
    sheets, size = {}, 0
    for name in book.sheet_names:
        try:
            sheet = book.get_sheet_by_name(name)
        except WorksheetNotFound:
            if not lacks_sheets:
                raise
            sheets[name] = Sheet(None)
            continue
        sheets[name] = Sheet(text := as_text(sheet.to_python(skip_empty_area=False)))
        size += len(text) + sheet.total_height * sheet.total_width
        check_unpacked(size, _MAX_BYTES, "bytes")  # many names may point to one sheet
    return sheets


def _checked_copy(data: bytes, max_cells: int) -> tuple[io.BytesIO, bool]:
    """Return the workbook without any sheets that are too large, and whether there were some.

    calamine gets only what was measured, so a false size in the archive gains nothing.
    """
    checked, extent, size, lacks_sheets = io.BytesIO(), _Extent(), 0, False
    with zipfile.ZipFile(io.BytesIO(data)) as packed, zipfile.ZipFile(checked, "w") as copy:
        if "xl/workbook.xml" not in (names := packed.namelist()):
            kind = "an archive or a document, not an .xlsx workbook; save the sheet as CSV"
            if any(name.endswith(".npy") for name in names):
                kind = "a saved result or other NumPy arrays, not a table; the explorer opens runs"
            raise FileError(f"this looks like {kind}")
        for part in packed.infolist():
            if not re.fullmatch(r"(xl|_rels)/.*\.(xml|rels)", part.filename):
                continue
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise FileError("the workbook is compressed in a way that Excel does not use")
            if part.file_size > _MAX_PART_BYTES and part.filename.startswith("xl/worksheets/"):
                lacks_sheets = True
                continue
            check_unpacked(part.file_size, _MAX_PART_BYTES, "bytes")
            check_unpacked(size := size + part.file_size, _MAX_BYTES, "bytes")
            with packed.open(part) as file:
                content = file.read(part.file_size)
            filled, rectangle = extent.measure(content)
            if filled > max_cells or rectangle > _LARGEST_RECTANGLE:
                lacks_sheets = True
            else:
                copy.writestr(part.filename, content)
    checked.seek(0)
    return checked, lacks_sheets


class _Extent:
    """Measures a workbook as calamine will hold it: full rectangles, and a copy of each text."""

    def __init__(self) -> None:
        self._texts = self._longest_text = self._text = 0

    def measure(self, xml: bytes) -> tuple[int, int]:
        """Return the cells that one part fills, and those in the rectangle around them."""
        self._row = self._column = self._height = self._width = self._filled = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = self._enter, self._read
        parser.StartDoctypeDeclHandler = self._refuse
        parser.Parse(xml, True)
        check_unpacked(self._texts * self._longest_text, _MAX_BYTES, "bytes")
        return self._filled, self._height * self._width

    def _enter(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == "c":
            self._column += 1
            self._texts += attributes.get("t") == "s"
            if place := re.fullmatch(r"\$?([A-Z]+)\$?(\d+)", attributes.get("r", "").upper()):
                letters = enumerate(reversed(place[1][:8]))
                self._column = sum((ord(letter) - 64) * 26**i for i, letter in letters)
                self._row = int(place[2])
        elif tag in ("v", "is"):  # a cell that is only formatted takes no room
            self._filled += 1
            self._height, self._width = max(self._height, self._row), max(self._width, self._column)
        elif tag == "sst":
            check_unpacked(int(attributes.get("uniqueCount", 0)), _LARGEST_RECTANGLE, "cells")
        elif tag == "si":
            self._text = 0

    def _read(self, text: str) -> None:
        if not self._row:
            self._text += len(text)
            self._longest_text = max(self._longest_text, self._text)

    def _refuse(self, *_: Any) -> None:
        raise ValueError("it declares a document type")

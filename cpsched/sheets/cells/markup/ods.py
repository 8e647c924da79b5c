"""The markup of ods files."""

import re
import zipfile
from functools import partial
from xml.etree.ElementTree import Element, iterparse

from cpsched.errors import quoted
from cpsched.sheets.cells.markup.corrections import Markup, instead, with_word
from cpsched.sheets.cells.sheet import NO_STORED_VALUE, check_extent, error_cell

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_WIDEST = 16_384
_TRAILING_WORD = re.compile(r"[\d.,\s]+([^\d.,\s]\D*)")


class OdsMarkup:
    """Looks at all sheets at once, since calamine loads them all."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.sheets: dict[str, Markup] = {}
        found = Markup()
        row = height = width = 0
        with archive.open("content.xml") as markup:
            for _, element in iterparse(markup):
                if element.tag == _TABLE + "table-row":
                    repeats = int(element.get(_TABLE + "number-rows-repeated", 1))
                    if filled := _scan_row(element, row, found):
                        height, width = row + repeats, max(width, filled)
                        check_extent("a sheet", repeats, filled)
                        if element.get(_TABLE + "visibility") in ("collapse", "filter"):
                            found.hidden_rows.update(range(row, height))
                    row += repeats
                    element.clear()
                elif element.tag == _TABLE + "table":
                    name = element.get(_TABLE + "name", "")
                    check_extent(f"sheet {quoted(name)}", height, width)
                    self.sheets[name], found = found, Markup()
                    row = height = width = 0

    def of(self, name: str) -> Markup:
        return self.sheets.get(name) or Markup()


def _scan_row(cells: Element, row: int, found: Markup) -> int:
    """Add the row's corrections, and return its width without the empty cells at its end."""
    column = filled = 0
    for cell in cells:
        stored, formula = cell.get(_OFFICE + "value-type"), cell.get(_TABLE + "formula")
        repeats = int(cell.get(_TABLE + "number-columns-repeated", 1))
        correction = None
        if cell.get(_CALC + "value-type") == "error":
            correction = instead(error_cell(quoted("".join(cell.itertext()))))
        elif formula and not stored and not len(cell):
            correction = instead(NO_STORED_VALUE)
        elif (
            stored in ("float", "percentage") and len(cell) and (shown := _TRAILING_WORD.fullmatch(cell[-1].text or ""))
        ):
            correction = partial(with_word, shown[1].strip())
        if correction:
            found.corrections.update({(row, at): correction for at in range(column, min(column + repeats, _WIDEST))})
        if (rows := int(cell.get(_TABLE + "number-rows-spanned", 1))) > 1:
            right = column + int(cell.get(_TABLE + "number-columns-spanned", 1)) - 1
            found.merged.append(((row, column), (row + rows - 1, right)))
        column += repeats
        if stored or formula:
            filled = column
    return filled

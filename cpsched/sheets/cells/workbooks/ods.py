"""ods files, through odfdo."""

import io
import re
from datetime import date, datetime, time, timedelta
from typing import Any

from odfdo import Document

from cpsched.errors import quoted
from cpsched.sheets.cells.sheet import NO_STORED_VALUE, Cell, Shown, check_extent, error_cell
from cpsched.sheets.cells.workbooks.grid import Grid, parsing

_TRAILING_WORD = re.compile(r"[\d.,\s]*\d\s*([^\d.,\s]\D*)")


class Ods:
    def __init__(self, data: bytes) -> None:
        with parsing():
            self._tables: dict[str, Any] = {str(table.name): table for table in Document(io.BytesIO(data)).body.tables}
        self.names = list(self._tables)

    def grid(self, name: str) -> Grid:
        """Rows and cells are taken with their counts of repeats: a sheet may end in a million empty rows."""
        grid, top = Grid(), 0
        with parsing():
            for row in self._tables[name].get_elements("descendant::table:table-row"):
                repeats, left, cells = row.repeated or 1, 0, dict[int, Cell]()
                for cell in row.get_elements("table:table-cell | table:covered-table-cell"):
                    right = left + (cell.repeated or 1)
                    if (value := _value(cell)) != "":
                        check_extent(f"sheet {quoted(name)}", top + repeats, right)
                        cells |= dict.fromkeys(range(left, right), value)
                        if (span := cell.span_area())[0] <= 1 < span[1]:
                            grid.merged.append((left, top, top + span[1] - 1))
                    left = right
                if cells:
                    grid.rows |= {at: cells.copy() for at in range(top, top + repeats)}
                    if row.get_attribute("table:visibility") in ("collapse", "filter"):
                        grid.hidden.update(range(top, top + repeats))
                top += repeats
        return grid


def _value(cell: Any) -> Cell:
    if cell.get_attribute("calcext:value-type") == "error":
        return error_cell(quoted(cell.inner_text.strip()))
    if (value := cell.value) is None and not cell.children:
        return NO_STORED_VALUE if cell.formula else ""
    if isinstance(value, str | bool | timedelta):
        return value
    shown: str = "\n".join(each.inner_text for each in cell.get_elements("text:p"))
    if isinstance(value, datetime):
        return value.date() if value.time() == time() and ":" not in shown else value
    if value is None or isinstance(value, date):
        return value or shown
    if re.fullmatch("0[0-9]+", shown):
        return shown
    return Shown(float(value), word[1].strip()) if (word := _TRAILING_WORD.fullmatch(shown)) else float(value)

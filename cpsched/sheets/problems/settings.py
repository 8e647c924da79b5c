"""The Settings sheet."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

from cpsched.data.problem import OBJECTIVES
from cpsched.errors import quoted, suggestion
from cpsched.limits import MAX_DETERIORATION
from cpsched.sheets.cells.headings import SETTING_NAMES, SETTINGS
from cpsched.sheets.cells.names import fold, read_name
from cpsched.sheets.cells.notation import UNITS, CellError
from cpsched.sheets.cells.sheet import Cell, Sheet
from cpsched.sheets.cells.table import Context, Row, Table, find_header, match_heading, text_of
from cpsched.sheets.cells.timeline import as_datetime

LABELS = {
    "name": "Name",
    "objective": "Objective",
    "start": "Start",
    "time_unit": "Time unit",
    "setup_starts": "Setup rule",
    "stages": "Stages",
    "permutation": "Permutation",
    "deterioration": "Deterioration",
    "dates": "Date order",
    "decimal": "Decimal mark",
}

_OBJECTIVES = {fold(name): name for name in OBJECTIVES} | {
    "tardiness": "weighted_tardiness",
    "latejobs": "tardy_jobs",
    "totalchangeover": "total_setup",
}
_YES_OR_NO = dict.fromkeys(("yes", "true", "y", "1"), True) | dict.fromkeys(("no", "false", "n", "0"), False)
_DATE_ORDERS = dict.fromkeys(("dmy", "dayfirst", "ddmmyyyy", "daymonthyear"), "dmy") | dict.fromkeys(
    ("mdy", "monthfirst", "mmddyyyy", "monthdayyear"), "mdy"
)
_PLUS = re.compile(r"(?<![\d.][eE])\+")
_TERM = re.compile(r"\s*(?:([\d.,]+(?:[eE][+-]?\d+)?)\s*[*×x]?)?(.*?)(?:[=:*×]\s*([\d.,]+))?\s*", re.DOTALL)


def _one_of(choices: Mapping[str, object], wanted: str) -> Callable[[Cell, int], object]:
    def convert(cell: Cell, column: int) -> object:
        text = text_of(cell)
        if (word := fold(text) or text) not in choices:
            raise CellError(f"{quoted(text)} is unknown. Give {wanted}.")
        return choices[word]

    return convert


class Settings:
    """`values` holds what the sheet gives, by the problem's field names."""

    def __init__(self, sheet: Sheet | None, context: Context) -> None:
        self.values: dict[str, Any] = {}
        self.rows: dict[str, Row] = {}
        if sheet is not None and sheet.rows:
            self.table = self._open(sheet, context)
            self._read(context)

    def fault(self, setting: str, fault: str) -> None:
        self.table.fault(self.rows[setting], self.table.columns["value"], fault)

    @staticmethod
    def _open(sheet: Sheet, context: Context) -> Table:
        header = find_header(sheet, SETTINGS)
        if header is not None:
            table = Table(sheet, header, context)
            table.claim(SETTINGS)
            if "value" in table.columns:
                return table
        # Two bare columns need no headings.
        rows = [(number, [*cells, ""]) for number, cells in sheet.rows if len(cells) - cells.count("") > 1]
        left = next((at for at, cell in enumerate(rows[0][1]) if cell != ""), 0) if rows else 0
        headings: list[Cell] = [*[""] * left, "Setting", "Value", *[""] * (len(sheet.rows[0][1]) - left - 1)]
        if not rows:
            context.findings.fault(sheet.place, 'there are no columns "Setting" and "Value". Add them.')
        table = Table(Sheet(sheet.name, sheet.place, [(0, headings), *rows], sheet.delimiter), 0, context)
        table.claim(SETTINGS)
        return table

    def _read(self, context: Context) -> None:
        table = self.table
        table.note_ignored()
        names, values = table.columns["setting"], table.columns["value"]
        converters: dict[str, Callable[[Cell, int], object]] = {
            "name": lambda cell, _: read_name(text_of(cell)),
            "objective": self._objective,
            "start": self._start,
            "time_unit": _one_of(UNITS, "second, minute, hour or day"),
            "setup_starts": _one_of({"early": "early", "afterarrival": "after_arrival"}, "early or after arrival"),
            "stages": lambda cell, _: text_of(cell),
            "permutation": _one_of(_YES_OR_NO, "yes or no"),
            "deterioration": self._deterioration,
            "dates": _one_of(_DATE_ORDERS, "dmy or mdy"),
            "decimal": _one_of({"point": "point", ".": "point", "comma": "comma", ",": "comma"}, "point or comma"),
            "version": _one_of({"1": 1}, "1"),
        }
        for row in table.rows:
            if row[1][values] == "" or (label := table.require(row, names, table.name, "the setting's name")) is None:
                continue
            if (match := match_heading(label, SETTING_NAMES)) is None:
                table.fault(row, names, f"there is no setting {quoted(label)}. {suggestion(label, LABELS.values())}")
            elif (first := self.rows.setdefault(match[0], row)) is not row:
                table.fault(row, names, f"{quoted(label)} is set in row {first[0]} too. Remove one of them.")
            elif (value := table.read(row, values, converters[match[0]])) is not None:
                self.values[match[0]] = value
        for name, habit in (("dates", context.notation.dates), ("decimal", context.notation.decimal)):
            stated = self.values.pop(name, None)
            habit.stated = habit.stated or stated

    def _start(self, cell: Cell, column: int) -> datetime:
        if (moment := self.table.date_in(cell)) is None:
            raise CellError(f"{quoted(text_of(cell))} is not a date. Write it like 2027-03-04 06:00.")
        return as_datetime(moment)

    def _deterioration(self, cell: Cell, column: int) -> float | None:
        value = self.table.number(cell, column)
        if value is not None and value > MAX_DETERIORATION:
            raise CellError(f"{value:g} is too large. Give a number of at most {MAX_DETERIORATION}.")
        return value

    def _objective(self, cell: Cell, column: int) -> str | dict[str, float]:
        """One name, or a sum like "makespan + 0.5 * total setup"."""
        weights: dict[str, float] = {}
        terms = [term for text in _PLUS.split(text_of(cell)[:1000]) if (term := _TERM.fullmatch(text))]
        for term in terms:
            name, weight = _OBJECTIVES.get(fold(term[2])), term[1] or term[3]
            if name is None:
                cure = suggestion(term[2].strip(), (known.replace("_", " ") for known in OBJECTIVES))
                raise CellError(f"there is no objective {quoted(term[2].strip())}. {cure}")
            if weight is None and len(terms) == 1:
                return name
            weights[name] = weights.get(name, 0) + (self.table.number(weight or "1", column) or 0)
        if not any(weights.values()):
            raise CellError("no weight is above 0. Give at least one objective a weight.")
        return weights

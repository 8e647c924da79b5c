"""The Settings sheet."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from cpsched.data.problem import OBJECTIVES, known_zone
from cpsched.errors import quoted, suggestion
from cpsched.limits import MAX_DETERIORATION
from cpsched.sheets.cells.headings import SETTING_NAMES, SETTINGS, find_header, match_heading
from cpsched.sheets.cells.names import fold, read_name
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Cell, Sheet
from cpsched.sheets.cells.table import Context, Row, Table, text_of
from cpsched.sheets.cells.timeline import as_datetime
from cpsched.sheets.cells.units import UNITS, measure_of
from cpsched.sheets.cells.vocabulary import meanings, tokens, values

Goal = str | dict[str, float]

LABELS = {
    "name": "Name",
    "objective": "Objective",
    "start": "Start",
    "time_unit": "Time unit",
    "setup_starts": "Setup rule",
    "stages": "Stages",
    "permutation": "Permutation",
    "deterioration": "Deterioration",
    "time_zone": "Time zone",
    "shifts": "Shifts",
    "rate_unit": "Rate unit",
    "hidden_rows": "Hidden rows",
    "midnight": "Midnight",
    "dates": "Date order",
    "decimal": "Decimal mark",
}

_OBJECTIVES = meanings("objectives")
_FOR_READING = ("rate_unit", "hidden_rows", "midnight")
_HIDDEN_ROWS = dict.fromkeys(("skip", "ignore", "leaveout"), "skip") | dict.fromkeys(("read", "plan", "keep"), "read")
_MIDNIGHTS = {"start": "start", "beginning": "start", "startofday": "start", "end": "end", "endofday": "end"}
_THEN = re.compile(rf"[,;]?\s*\b(?:{'|'.join(sorted(values('then')))})\b,?|[;>\n,](?![0-9])", re.IGNORECASE)
_WISH = re.compile(
    r"\s*(?:[1-9][.)]\s+)?(?:(?:few|fewest|least|min|minimi[sz]e)\s+)?(.*?)(?:\s+first)?\s*", re.I | re.S
)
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


def _goal_rank(label: str) -> int | None:
    """The 2 of "Goal 2" or "Second objective"."""
    words = tokens(re.sub(r"(?<=[a-z])(?=[0-9])", " ", label))
    if len(words) == 2:
        for ordinal, noun in (words, words[::-1]):
            if ordinal in meanings("ordinals") and noun in SETTING_NAMES["objective"]:
                return int(meanings("ordinals")[ordinal])
    return None


def _time_zone(cell: Cell, column: int) -> str:
    try:
        return known_zone(text_of(cell))
    except ValueError as error:
        raise CellError(str(error)) from None


def _rate_unit(cell: Cell, column: int) -> str:
    if (measure := measure_of(text := text_of(cell))) is None or measure.unit is None:
        raise CellError(f"{quoted(text)} is unknown. Give a unit such as pcs/h, kg/min or s/pc.")
    return text


class Settings:
    """`values` holds what the sheet gives, by the problem's field names."""

    def __init__(self, sheets: Iterable[Sheet], context: Context) -> None:
        """A later sheet wins."""
        self.values: dict[str, Any] = {}
        self.places: dict[str, tuple[Table, Row]] = {}
        for sheet in sheets:
            self.table = self._open(sheet, context)
            self._read()
        for name, habit in (("dates", context.notation.dates), ("decimal", context.notation.decimal)):
            stated = self.values.pop(name, None)
            habit.stated = habit.stated or stated
        context.settings = {name: self.values.pop(name) for name in _FOR_READING if name in self.values}
        if self.values.get("permutation"):
            context.settings["permutation"] = "yes"

    def fault(self, setting: str, fault: str) -> None:
        table, row = self.places[setting]
        table.fault(row, table.columns["value"], fault)

    @staticmethod
    def _open(sheet: Sheet, context: Context) -> Table:
        header = find_header(sheet, SETTINGS)
        if header is not None:
            table = Table(sheet, header, context)
            table.claim(SETTINGS)
            if "value" in table.columns:
                return table
            context.tables.remove(table)
        # Two bare columns need no headings.
        rows = [(number, [*cells, ""]) for number, cells in sheet.rows if len(cells) - cells.count("") > 1]
        left = next((at for at, cell in enumerate(rows[0][1]) if cell != ""), 0) if rows else 0
        headings: list[Cell] = [*[""] * left, "Setting", "Value", *[""] * (len(sheet.rows[0][1]) - left - 1)]
        if not rows:
            context.findings.fault(sheet.place, 'there are no columns "Setting" and "Value". Add them.')
        table = Table(replace(sheet, rows=[(0, headings), *rows]), 0, context)
        table.claim(SETTINGS)
        return table

    def _read(self) -> None:
        table = self.table
        table.note_ignored()
        names, texts = table.columns["setting"], table.columns["value"]
        converters: dict[str, Callable[[Cell, int], object]] = {
            "name": lambda cell, _: read_name(text_of(cell)),
            "objective": self._objective,
            "start": self._start,
            "time_unit": _one_of(UNITS, "second, minute, hour or day"),
            "setup_starts": _one_of({"early": "early", "afterarrival": "after_arrival"}, "early or after arrival"),
            "stages": lambda cell, _: text_of(cell),
            "permutation": table.yes_or_no,
            "time_zone": _time_zone,
            "shifts": lambda cell, _: text_of(cell),
            "rate_unit": _rate_unit,
            "hidden_rows": _one_of(_HIDDEN_ROWS, "read or skip"),
            "midnight": _one_of(_MIDNIGHTS, "start or end"),
            "deterioration": self._deterioration,
            "dates": _one_of(_DATE_ORDERS, "dmy or mdy"),
            "decimal": _one_of({"point": "point", ".": "point", "comma": "comma", ",": "comma"}, "point or comma"),
            "version": _one_of({"1": 1}, "1"),
        }
        rows: dict[tuple[str, int | None], Row] = {}
        goals: dict[int, object] = {}
        for row in table.rows:
            if row[1][texts] == "" or (label := table.require(row, names, table.name, "the setting's name")) is None:
                continue
            rank = _goal_rank(label)
            if (match := ("objective", 0) if rank else match_heading(label, SETTING_NAMES)) is None:
                table.fault(row, names, f"there is no setting {quoted(label)}. {suggestion(label, LABELS.values())}")
            elif (first := rows.setdefault((match[0], rank), row)) is not row:
                table.fault(row, names, f"{quoted(label)} is set in row {first[0]} too. Remove one of them.")
            else:
                self.places[match[0]] = table, row
                if (value := table.read(row, texts, converters[match[0]])) is not None:
                    self.values[match[0]] = value
                    if match[0] == "objective":
                        goals[rank or 0] = value
        if any(goals):
            ranked = (goals[rank] for rank in sorted(goals))
            self.values["objective"] = [
                goal for each in ranked for goal in (each if isinstance(each, list) else [each])
            ]

    def _start(self, cell: Cell, column: int) -> datetime:
        if (moment := self.table.date_in(cell)) is None:
            raise CellError(f"{quoted(text_of(cell))} is not a date. Write it like 2027-03-04 06:00.")
        return as_datetime(moment)

    def _deterioration(self, cell: Cell, column: int) -> float | None:
        value = self.table.number(cell, column)
        if value is not None and value > MAX_DETERIORATION:
            raise CellError(f"{value:g} is too large. Give a number of at most {MAX_DETERIORATION}.")
        return value

    def _objective(self, cell: Cell, column: int) -> Goal | list[Goal]:
        """One goal, or several with "then" between them."""
        texts = (wish[1] for text in _THEN.split(text_of(cell)[:2000]) if (wish := _WISH.fullmatch(text)))
        goals = [self._goal(text, column) for text in texts]
        return goals if len(goals) > 1 else goals[0]

    def _goal(self, goal: str, column: int) -> Goal:
        """One name, or a sum like "makespan + 0.5 * total setup"."""
        weights: dict[str, float] = {}
        terms = [term for text in _PLUS.split(goal) if (term := _TERM.fullmatch(text))]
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

"""The settings: those of the problem, and those that say how to read the book."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property, partial
from typing import Any
from zoneinfo import ZoneInfo

from cpsched.data.problem import known_zone
from cpsched.data.versions import VERSION
from cpsched.errors import InputError, quoted, suggestion
from cpsched.limits import MAX_DETERIORATION, MIN_POSITIVE
from cpsched.sheets.cells import weeks
from cpsched.sheets.cells.frames import sheet_from_frame
from cpsched.sheets.cells.names import fold, read_name, write_list
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Cell, Row, Sheet, text_of
from cpsched.sheets.cells.timeline import as_datetime
from cpsched.sheets.cells.units import UNITS, Measure, measure_of
from cpsched.sheets.cells.vocabulary import Words, meanings, own_words, tokens, value_key, words
from cpsched.sheets.mapping import moments, values
from cpsched.sheets.mapping.choices import CHOICES, OF_A_VALUE, SYNONYMS
from cpsched.sheets.mapping.context import Context, Convert, key_of, samples
from cpsched.sheets.mapping.fields import SETTINGS
from cpsched.sheets.mapping.goals import Goal, goal_text, goals_in
from cpsched.sheets.mapping.layout import find_header
from cpsched.sheets.mapping.options import Options
from cpsched.sheets.mapping.proposal import propose
from cpsched.sheets.mapping.table import Column, Table


@dataclass(frozen=True)
class Setting:
    label: str
    convert: Convert
    is_stored: bool = False
    """Whether it is the problem's field of its name."""
    note: str = ""
    example: Cell = ""
    """The template has only those with one."""


def _one_of(choices: Mapping[str, object], wanted: str) -> Convert:
    def convert(column: Column, cell: Cell) -> object:
        if (word := value_key(text_of(cell))) not in choices:
            raise CellError(f"{quoted(text_of(cell))} is unknown. Give {wanted}.")
        return choices[word]

    return convert


def _choice(name: str) -> Convert:
    choices = {value_key(value): value for value in CHOICES[name]} | SYNONYMS.get(name, {})
    return _one_of(choices, " or ".join(CHOICES[name]))


def _objective(column: Column, cell: Cell) -> Goal | list[Goal]:
    goals = goals_in(text_of(cell), partial(values.number, column))
    return goals if len(goals) > 1 else goals[0]


def _start(column: Column, cell: Cell) -> date | str:
    """Either a date, or "now" or "today", which need the time zone."""
    if fold(text_of(cell)) in ("now", "today"):
        return fold(text_of(cell))
    if (moment := moments.written_date(column, cell)) is None:
        raise CellError(f"{quoted(text_of(cell))} is not a date. Write it like 2027-03-04 06:00, or now.")
    return as_datetime(moment)


def _time_zone(column: Column, cell: Cell) -> str:
    try:
        return known_zone(text_of(cell))
    except ValueError as error:
        raise CellError(str(error)) from None


def _rate_unit(column: Column, cell: Cell) -> Measure:
    if (measure := measure_of(text_of(cell))) is None or measure.unit is None:
        raise CellError(f"{quoted(text_of(cell))} is unknown. Give a unit such as pcs/h, kg/min or s/pc.")
    return measure


def _between(least: float, most: float, column: Column, cell: Cell) -> float | None:
    if (value := values.number(column, cell)) is not None and not least <= value <= most:
        raise CellError(f"{value:g} will not do. Give a number from {least:g} to {most:g}.")
    return value


# fmt: off
_SETUP_RULES = ("early", "after_arrival", "attached")
_version = _one_of({str(each): each for each in range(1, VERSION + 1)}, f"at most {VERSION}, or upgrade cpsched")
KNOWN: dict[str, Setting] = {
    "name": Setting("Name", lambda _, cell: read_name(text_of(cell)), True, "Shown on the plan.", "Example"),
    "objective": Setting(
        "Objective", _objective, True,
        "What to make small: makespan, weighted completion, weighted tardiness, max tardiness, late orders or "
        'changeovers. With "then" between them, a later goal only breaks ties. A sum with weights works too.',
        "late orders then changeovers"),
    "start": Setting("Start", _start, True, "When the plan starts.", datetime(2027, 3, 4, 6)),
    "time_unit": Setting("Time unit", _one_of(UNITS, "second, minute, hour or day"), True,
                         "What a plain number means: second, minute, hour or day.", "minute"),
    "time_zone": Setting("Time zone", _time_zone, True),
    "setup_starts": Setting(
        "Setup rule", _one_of({fold(each): each for each in _SETUP_RULES}, "early, after arrival or attached"), True,
        "early: a changeover may run before its job arrives. after arrival: it waits for the job. "
        "attached: it ends just as the job starts.", "early"),
    "stages": Setting("Stages", values.text, True),
    "permutation": Setting("Permutation", values.flag, True),
    "deterioration": Setting("Deterioration", partial(_between, 0, MAX_DETERIORATION), True),
    "version": Setting("Version", _version, True),
    "machines": Setting("Machines", values.text),
    "changeovers_by": Setting("Changeovers by", values.text),
    "shifts": Setting("Shifts", lambda _, cell: weeks.week_in(text_of(cell))),
    "rate_unit": Setting("Rate unit", _rate_unit),
    "rate_hours": Setting("Rate hours", partial(_between, MIN_POSITIVE, 9000)),
    **{name: Setting(name.capitalize(), _choice(name)) for name in CHOICES},
    "days": Setting("Days", lambda _, cell: weeks.days_in(text_of(cell)) and text_of(cell)),
    "unit": Setting("Unit", partial(_between, MIN_POSITIVE, 1e12)),
    "attribute": Setting("Attribute", values.text),
    "late_cost": Setting("Cost a day late", values.money),
    "overtime_weeks": Setting("Overtime weeks", partial(_between, 1, 520)),
}
# fmt: on
_WORDS: dict[str, Words] = {
    name: own_words(setting.label) | words(f"settings.{name}")
    for name, setting in KNOWN.items()
    if name not in OF_A_VALUE
}


def setting_named(label: str) -> tuple[str, str, int] | None:
    """The setting, its key in `Context.settings`, and for a ranked goal its rank."""
    parts = tokens(re.sub(r"(?<=[a-z])(?=[0-9])", " ", label[:200]))
    for ordinal, noun in (parts, parts[::-1]) if len(parts) == 2 else ():
        if ordinal in meanings("ordinals") and noun in _WORDS["objective"]:
            return "objective", "objective", int(meanings("ordinals")[ordinal])
    if name := next((name for most in (0, 2) for name in _WORDS if _WORDS[name].rank(label, most) is not None), None):
        return name, name, 0
    first, _, rest = label.partition(" ")
    return (fold(first), key_of(fold(first), rest.strip()), 0) if fold(first) in OF_A_VALUE and rest else None


class Settings:
    """Fills `Context.settings`: from the sheets, then the mapping file, then the options."""

    def __init__(self, sheets: Sequence[Sheet], options: Options, context: Context) -> None:
        self.context = context
        self._places: dict[str, tuple[Column, Row]] = {}
        self._strangers: list[tuple[Table, list[str]]] = []
        flags = {name: getattr(options, name) for name in ("dates", "decimal", "start", "time_unit")}
        layers = [options.mapping.settings if options.mapping else {}, options.settings]
        layers.append({name: value for name, value in flags.items() if value is not None})
        tables = [*(self._open(sheet, options) for sheet in sheets), *(self._given(each) for each in layers if each)]
        for is_habit in (True, False):  # these say how to read the others
            for table in tables:
                self._read(table, is_habit)
        if given := [fault for fault in context.faults if fault.startswith("setting ")]:
            raise InputError(*given)  # at once, as a question would hold them back
        self.in_sheets = {name for name, (column, _) in self._places.items() if column.table.role}
        self._ask_about_strangers()
        zones = (getattr(value, "tzinfo", None) for layer in layers for value in layer.values())
        if zone := next((each.key for each in zones if isinstance(each, ZoneInfo)), None):
            context.settings.setdefault("time_zone", zone)

    @cached_property
    def start(self) -> datetime | None:
        start, zone = self.context.settings.get("start"), self.context.settings.get("time_zone")
        if not isinstance(start, str):
            return start or (datetime(2000, 1, 1) if "start" in self._places else None)  # a faulty one is on record
        now = datetime.now(ZoneInfo(zone) if zone else None).replace(second=0, microsecond=0, tzinfo=None)
        return now if start == "now" else now.replace(hour=0, minute=0)

    @property
    def stored(self) -> dict[str, Any]:
        return {name: value for name, value in self.context.settings.items() if name in KNOWN and KNOWN[name].is_stored}

    def fault(self, setting: str, fault: str) -> None:
        column, row = self._places[setting]
        column.fault(row, fault)

    def _open(self, sheet: Sheet, options: Options) -> Table:
        named = options.named_in("settings")
        if (header := find_header(sheet, SETTINGS, named)) is not None:
            table = propose(Table(sheet, header, self.context, "settings", named), SETTINGS)
            if len(table.fields) == len(SETTINGS):
                self.context.tables.append(table)
                return table
        # Two bare columns need no headings.
        rows = [(number, [*cells, ""]) for number, cells in sheet.rows if len(cells) - cells.count("") > 1]
        left = next((at for at, cell in enumerate(rows[0][1]) if cell != ""), 0) if rows else 0
        headings: list[Cell] = [*[""] * left, "Setting", "Value", *[""] * (len(sheet.rows[0][1]) - left - 1)]
        table = propose(
            Table(replace(sheet, rows=[(0, headings), *rows]), 0, self.context, "settings", named), SETTINGS
        )
        if not rows:
            self.context.ask(sheet.place, 'there are no columns "Setting" and "Value".', table.ignoring())
        self.context.tables.append(table)
        return table

    def _given(self, settings: Mapping[str, Any]) -> Table:
        def cell(name: str, value: object) -> object:
            if isinstance(value, list | tuple) and (setting_named(name) or [""])[0] == "objective":
                return " then ".join(str(cell(name, goal)) for goal in value)
            if isinstance(value, list | tuple):
                return write_list([str(each) for each in value], ())
            return goal_text(value) if isinstance(value, Mapping) else value

        records = [{"Setting": name, "Value": cell(str(name), value)} for name, value in settings.items()]
        return propose(_Given(sheet_from_frame("Settings", records), 0, self.context), SETTINGS)

    def _read(self, table: Table, is_habit: bool) -> None:
        labels, cells, strangers = table.fields["setting"], table.fields["value"], []
        rows: dict[tuple[str, int], Row] = {}
        goals: dict[int, Any] = {}
        for row in (row for row in table.rows if row[1][cells.index] != ""):
            found = setting_named(label := text_of(row[1][labels.index]))
            if found is None and not is_habit:
                strangers.append(label)
                if not table.role:
                    labels.fault(row, f"there is no such setting. {_nearest(label)}")
            if found is None or (found[0] in ("dates", "decimal")) != is_habit:
                continue
            name, key, rank = found
            if (first := rows.setdefault((key, rank), row)) is not row and table.role:
                labels.fault(row, f"{quoted(label)} is set in row {first[0]} too. Remove one of them.")
                continue
            self._places[key] = cells, row
            if (value := cells.read(row, KNOWN[name].convert)) is not None:
                self.context.settings[key] = value
                goals |= {rank: value} if name == "objective" else {}
        if any(goals):
            ranked = (goals[rank] for rank in sorted(goals))
            self.context.settings["objective"] = [
                x for each in ranked for x in (each if isinstance(each, list) else [each])
            ]
        if strangers and table.role:
            self._strangers.append((table, strangers))

    def _ask_about_strangers(self) -> None:
        for table, labels in self._strangers:
            is_foreign = len(labels) == len(table.rows) > 1
            doubt = "It may be another program's: ignore it?" if is_foreign else _nearest(labels[0])
            text = f"there is no setting {samples(labels, 6)}. {doubt}"
            self.context.choose("other settings", table.place, text, more=table.ignoring())


def _nearest(label: str) -> str:
    return suggestion(label, (setting.label for setting in KNOWN.values()))


class _Given(Table):
    """Options, whose faults have a name and no row."""

    def __init__(self, sheet: Sheet, header: int, context: Context) -> None:
        super().__init__(replace(sheet, place="the settings given"), header, context)

    def place_of(self, row: Row, column: Column) -> str:
        return f"setting {quoted(text_of(row[1][0]))}"

"""The sheets of shifts, overtime and downtime, as calendars."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache

from cpsched.data.shifts import parse_shift
from cpsched.errors import quoted, suggestion
from cpsched.sheets.cells.headings import CALENDARS, DOWNTIME, SHIFTS, find_header, fullest_row
from cpsched.sheets.cells.names import Lookup, fold, read_list
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Cell, Sheet
from cpsched.sheets.cells.table import Context, Row, Table, text_of
from cpsched.sheets.cells.timeline import as_datetime
from cpsched.sheets.cells.vocabulary import words
from cpsched.sheets.problems.machines import Plant, Record, or_any
from cpsched.sheets.problems.rules import weeks
from cpsched.sheets.problems.rules.resources import Resources, activity
from cpsched.sheets.problems.rules.spans import Edge, Span, SpanColumns
from cpsched.sheets.problems.rules.weeks import EVERY_DAY, WHOLE_DAY, Week
from cpsched.sheets.problems.settings import Settings

KINDS = {"weekly": "shift", "open": "open", "extra": "overtime", "closed": "closed"}  # a calendar's lists, as written
_ALWAYS = [(day, WHOLE_DAY) for day in EVERY_DAY]
_WHEN = ("begin", "date", "days", "hours", "shift")


def open_spans(sheet: Sheet, context: Context) -> Table:
    """The table of any sheet of open or closed time. One that is called "Calendar" is known by its cells."""
    if sheet.role == "calendars":
        header = find_header(sheet, CALENDARS)
        if header is not None and "kind" in (fold(text_of(cell)) for cell in sheet.rows[header][1]):
            return Table(sheet, header, context)
    headings = DOWNTIME if sheet.role == "downtime" else SHIFTS
    top = (cells for _, cells in sheet.rows[:30])
    by_day = next(
        (at for at, cells in enumerate(top) if sum(weeks.weekday(text_of(cell)) is not None for cell in cells) > 2),
        None,
    )
    header = by_day if by_day is not None else find_header(sheet, headings, _WHEN)
    table = Table(sheet, fullest_row(sheet) if header is None else header, context)
    dated = [column for column, cell in enumerate(table.header[1]) if table.looks_like_date(cell)]
    if dated and sheet.role == "downtime":  # a bare list of holidays
        context.tables.remove(table)
        names = dict(zip(dated, ("From", "To"), strict=False))
        rows = [(0, [names.get(column, "") for column in range(len(table.headings))]), table.header, *table.rows]
        return Table(replace(sheet, rows=rows), 0, context)  # type: ignore[arg-type]
    return table


@dataclass
class _Hours:
    """When something works, as far as the rows for it say."""

    week: Week = field(default_factory=list)
    days: set[int] = field(default_factory=set)
    """Those that the rows speak of."""
    spans: list[Span] = field(default_factory=list)
    """Shifts on single dates."""


class OpenTime:
    def __init__(self, plant: Plant, resources: Resources, context: Context) -> None:
        self.plant, self.resources, self.context = plant, resources, context
        self.calendars: list[Record] = []
        self._hours: dict[tuple[str | None, str], _Hours] = {}  # by name (None for all machines) and activity
        self._patterns: dict[str, _Hours] = {}
        self._overtime: dict[str | None, list[Span]] = {}
        self._closed: dict[tuple[str, ...] | None, list[Span]] = {}
        self._named = cache(self._find)
        self._uses: list[tuple[list[str | None], str, Callable[[str], None]]] = []

    def _find(self, text: str) -> list[str] | None:
        """The machines, stages and resources that a cell lists; None for all machines."""
        known = Lookup([*self.plant.places.names, *self.resources.records])
        items = read_list(text, known)
        if any(item in self.resources.records for item in items):
            return [
                name for item in items for name in ([item] if item in known.names else self.plant.named(item) or ())
            ]
        return self.plant.named(text)

    def _on(self, table: Table, row: Row) -> list[str | None]:
        """Empty after a fault."""
        column = table.columns.get("on")
        if column is None or row[1][column] == "":
            return [None]
        if self.plant.table is None and table.sheet.role != "calendars":  # a machine with no orders this week
            try:
                self._named(text_of(row[1][column]))
            except CellError:
                table.note(column, f"no job can run on {quoted(text_of(row[1][column]))}, so its row is not used.")
                return []
        return table.read(row, column, lambda cell, _: or_any(self._named(text_of(cell)))) or []

    def read(self, table: Table) -> None:
        if table.sheet.role == "calendars" and "kind" in map(fold, table.headings):
            return self._read_in_full(table)
        columns = SpanColumns(table, DOWNTIME if table.sheet.role == "downtime" else SHIFTS)
        self.plant.guess_column(table, "on")
        if table.sheet.role == "shifts":
            table.claim({"shift": words("columns.machine_name")})
        table.note_ignored()
        if not columns.says_when:
            return table.lacks('there are no columns "From" and "To". Add them', "begin")
        if table.sheet.role == "calendars" and not all(map(columns.is_weekly, table.rows)):
            options = (f"--sheet {quoted(f'{role}={table.sheet.name}')}" for role in ("shifts", "downtime"))
            cure = f"Say which with {' or '.join(options)}."
            return self.context.findings.fault(table.sheet.place, f"its dates may be open or closed time. {cure}")
        if table.sheet.role == "shifts" and not columns.names_days:
            note = 'it names no days, so its shifts run on all seven. For fewer, add a column "Days", as "Mon-Fri".'
            self.context.findings.note(f"{table.sheet.place}: {note}")
        for row in table.rows:
            if any(row[1][column] != "" for column in table.claimed):
                self._read_row(columns, row, self._on(table, row))

    def _read_row(self, columns: SpanColumns, row: Row, on: list[str | None]) -> None:
        table, faults = columns.table, len(self.context.findings.faults)
        role, is_weekly = table.sheet.role, columns.is_weekly(row)
        week, spans = (columns.week(row), []) if is_weekly else ([], columns.spans(row))
        pattern = columns.text(row, "shift")
        if week is None and role != "downtime" and pattern:
            self._uses.append((on, pattern, lambda fault: table.fault(row, table.columns["shift"], fault)))
        elif week is None:
            if len(self.context.findings.faults) == faults:
                table.fault(row, min(table.claimed), 'it does not say when. Give "From" and "To", or delete the row.')
        elif role == "downtime" and on:
            names = None if None in on else tuple(map(str, on))
            self._closed.setdefault(names, []).extend(spans)
            if week:
                left = weeks.shift_texts(weeks.without(_ALWAYS, week))
                self.calendars.append({"on": names, "weekly": left} if left else {"on": names, "open": []})
        elif role == "overtime" and not week:
            for name in on:
                self._overtime.setdefault(name, []).extend(spans)
        else:
            during = table.read(row, table.columns.get("during"), activity) or "both"
            days = set(columns.days(row) if not week else (day for day, _ in week)) if is_weekly else set()
            own = _Hours(week, set() if role == "overtime" else days, spans)
            if pattern:
                _add(self._patterns.setdefault(fold(pattern), _Hours()), own)
            if pattern and on == [None]:
                self._uses.append(([], pattern, lambda _: None))
            for name in on:
                _add(self._hours.setdefault((name, during), _Hours()), own)

    def read_columns(self, name: str, table: Table, row: Row) -> None:
        """The shifts in a machine's or a crew's own row."""
        columns = table.columns

        def text(what: str) -> str:
            return "" if what not in columns or table.is_empty(row, columns[what]) else text_of(row[1][columns[what]])

        days = (
            table.read(row, columns.get("days"), lambda cell, _: weeks.days_in(text_of(cell)))
            if text("days") and not text("days").isdecimal()
            else None
        )
        for what in ("shift", "hours"):
            if weeks.has_hours(text(what)):
                week = table.read(row, columns[what], lambda cell, _: weeks.week_in(text_of(cell), days or EVERY_DAY))
                return _add(self._hours.setdefault((name, "both"), _Hours()), _Hours(week or [], set(EVERY_DAY)))
        if text("begin") and text("end"):
            begin, end = (
                table.read(row, columns[at], lambda cell, _: weeks.minutes_in(cell)) or 0 for at in ("begin", "end")
            )
            week = [(day, weeks.hours_between(begin, end)) for day in days or EVERY_DAY]
            _add(self._hours.setdefault((name, "both"), _Hours()), _Hours(week, set(EVERY_DAY)))
        elif text("shift") and (self._patterns or not text("shift").isdecimal()):
            self._uses.append(([name], text("shift"), lambda fault: table.fault(row, columns["shift"], fault)))
        elif unused := next((what for what in ("shift", "hours", "days", "begin", "end") if text(what)), None):
            table.note(
                columns[unused], 'it is not used, as it does not say when. Write shifts like "Mon-Fri 06:00-22:00".'
            )

    def read_setting(self, settings: Settings) -> None:
        if (text := settings.values.pop("shifts", None)) is not None:
            try:
                self._hours[None, "both"] = _Hours(weeks.week_in(text), set(EVERY_DAY))
            except CellError as error:
                settings.fault("shifts", str(error))

    def _apply_patterns(self) -> None:
        """A machine that names its shifts works those, and no others."""
        for on, text, fault in self._uses:
            for pattern in [text] if fold(text) in self._patterns else read_list(text.replace("+", ","), Lookup(())):
                if (hours := self._patterns.get(fold(pattern))) is None:
                    cure = (
                        suggestion(pattern, self._patterns)
                        if self._patterns
                        else 'Write it like "Mon-Fri 06:00-22:00".'
                    )
                    fault(f"there is no shift {quoted(pattern)}. {cure}")
                for name in on if hours else ():
                    _add(
                        self._hours.setdefault((name, "both"), _Hours()),
                        replace(hours or _Hours(), days=set(EVERY_DAY)),
                    )

    def conclude(self) -> list[Record]:
        self._apply_patterns()
        shared: dict[tuple[tuple[str, ...], tuple[Span, ...], str], list[str]] = {}
        unlisted = []
        for during in dict.fromkeys(during for _, during in self._hours):
            for name in (*self.plant.machines, *self.resources.records):
                machine = self.plant.machines.get(name)
                levels = [name] if machine is None else dict.fromkeys((name, machine.get("stage"), None))
                if stated := [self._hours[level, during] for level in levels if (level, during) in self._hours]:
                    extra = [span for level in levels for span in self._overtime.get(level, ())]
                    spans = (*(span for hours in stated for span in hours.spans), *extra)
                    shared.setdefault((tuple(weeks.shift_texts(self._week(name, stated))), spans, during), []).append(
                        name
                    )
                elif machine is not None and during == "both":
                    unlisted.append(name)
        calendars: list[Record] = [
            {"on": None if names == list(self.plant.machines) else names, "during": during}
            | ({"weekly": weekly, "extra": spans} if weekly else {"open": spans})
            for (weekly, spans, during), names in shared.items()
        ]
        if unlisted and len(unlisted) < len(self.plant.machines):
            names = ", ".join(map(quoted, unlisted[:5])) + (", ..." if unlisted[5:] else "")
            self.context.findings.note(f"no shifts are given for {names}, so work there goes on round the clock.")
        calendars += [{"on": on, "closed": spans} for on, spans in self._closed.items() if spans]
        if self.context.timeline.start is None and any(each.get("weekly") for each in (*calendars, *self.calendars)):
            cure = 'Give the setting "Start", such as 2027-03-01 06:00 (or --start).'
            self.context.findings.fault("shifts", f"they name days, but nothing says when the plan starts. {cure}")
        return calendars + self.calendars

    def _week(self, name: str, stated: list[_Hours]) -> Week:
        """On the days that a machine's own rows speak of, they replace those of its stage and those for all."""
        week: Week = []
        covered: set[int] = set()
        for hours in stated:
            week += [shift for shift in hours.week if shift[0] not in covered]
            if not self._uses and any(shift[0] in covered and shift not in week for shift in hours.week):
                note = f"the shifts of {quoted(name)} replace the general ones on their days. For both, list both."
                self.context.findings.note(note, "replaced shifts")
            covered |= hours.days
        return week

    def _read_in_full(self, table: Table) -> None:
        """The sheet that `convert` writes: a row for each shift or span of each numbered calendar."""
        table.claim(CALENDARS)
        table.note_ignored()
        columns, calendars = table.columns, dict[str, Record]()

        def kind(cell: Cell, column: int) -> str:
            if (
                found := next((name for name, word in KINDS.items() if fold(text_of(cell)) in (name, word)), None)
            ) is None:
                raise CellError(f"{quoted(text_of(cell))} is unknown. Give shift, open, overtime or closed.")
            return found

        def edge(cell: Cell, column: int) -> Edge | None:
            day = None if table.plain_number(cell) is not None else table.date_in(cell)
            return table.moment(cell, column) if day is None else as_datetime(day)

        def shift(cell: Cell, column: int) -> list[str]:
            try:
                parse_shift(text := table.name(cell, column))
            except ValueError:
                return weeks.shift_texts(weeks.week_in(text_of(cell)))
            return [text]

        for row in table.rows:
            calendar = calendars.setdefault(table.require(row, columns["calendar"], table.name, "its number") or "", {})
            on = self._on(table, row)
            own = {
                "on": None if None in on else on,
                "repeat": table.read(row, columns.get("repeat"), table.duration),
                "during": table.read(row, columns.get("during"), activity),
            }
            for key, value in own.items():
                if value is not None and calendar.setdefault(key, value) != value:
                    table.fault(
                        row, columns[key], "another row of this calendar differs here. Give it a number of its own."
                    )
            if (name := table.read(row, columns["kind"], kind)) == "weekly":
                calendar.setdefault(name, []).extend(table.read(row, columns.get("shift"), shift) or ())
            elif name is not None:
                span = [table.read(row, columns.get(end), edge) for end in ("begin", "end")]
                calendar.setdefault(name, []).extend([span] if span != [None, None] else [])
        self.calendars += calendars.values()


def _add(hours: _Hours, more: _Hours) -> None:
    hours.week += more.week
    hours.days |= more.days
    hours.spans += more.spans

"""The sheets of shifts, overtime and downtime, as calendars."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cache, partial

from cpsched.data.decimals import exact
from cpsched.data.shifts import parse_shift
from cpsched.errors import quoted, suggestion
from cpsched.questions import Answer, Option
from cpsched.sheets.cells import weeks
from cpsched.sheets.cells.names import Lookup, fold, read_list
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Cell, Row, Sheet, text_of
from cpsched.sheets.cells.timeline import as_datetime
from cpsched.sheets.cells.weeks import EVERY_DAY, WHOLE_DAY, Week
from cpsched.sheets.mapping import moments, values
from cpsched.sheets.mapping.context import Context, setting_answer
from cpsched.sheets.mapping.fields import BY_ROLE
from cpsched.sheets.mapping.layout import HEADER_SEARCH_ROWS, header_of, open_table
from cpsched.sheets.mapping.looks import Look, holds_dates, look_of
from cpsched.sheets.mapping.options import Options
from cpsched.sheets.mapping.table import Column, Table
from cpsched.sheets.problems.machines import Plant, Record
from cpsched.sheets.problems.rules.resources import Resources
from cpsched.sheets.problems.rules.spans import Edge, Span, SpanColumns, claim_weekdays

KINDS = {"weekly": "shift", "open": "open", "extra": "overtime", "closed": "closed"}  # a calendar's lists, as written
_CALENDARS = {"downtime": "closed time", "shifts": "open time", "ignore": "nothing that counts"}
_ALWAYS = [(day, WHOLE_DAY) for day in EVERY_DAY]


def open_spans(role: str, sheet: Sheet, options: Options, context: Context) -> Table:
    """The table of any sheet of open or closed time."""
    top = [cells for _, cells in sheet.rows[:HEADER_SEARCH_ROWS]]
    if role == "calendars" and not any(
        {"calendar", "kind"} <= {fold(text_of(cell)) for cell in cells} for cells in top
    ):
        role = "shifts"
        if any(map(holds_dates, top[1:])):
            answers = (Answer(text, (Option("sheet", each, sheet.name),)) for each, text in _CALENDARS.items())
            context.ask(sheet.place, "its dates may be open or closed time. What does it hold?", answers)
    fields, named = BY_ROLE[role], options.named_in(role)
    by_day = (at for at, cells in enumerate(top) if sum(weeks.weekday(text_of(cell)) is not None for cell in cells) > 2)
    header = next(by_day, header_of(sheet, fields, named))
    dated = [at for at, cell in enumerate(top[header]) if cell != "" and look_of(cell) == Look.DATE]
    if dated and role == "downtime":  # a bare list of holidays
        names = dict(zip(dated, ("From", "To"), strict=False))
        first = next(at for at, cells in enumerate(top) if holds_dates([cell for cell in cells if cell != ""]))
        headings: list[Cell] = [names.get(at, "Reason" * (at > dated[0])) for at in range(len(top[0]))]
        sheet, header = replace(sheet, rows=[(0, headings), *sheet.rows[first:]]), 0
    claim_weekdays(table := open_table(sheet, fields, context, role, named, header))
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
        self._offers: dict[str | None, dict[Span, float]] = {}
        self._closed: dict[tuple[str, ...] | None, list[Span]] = {}
        self._named = cache(self._find)
        self._uses: list[tuple[list[str | None], str, Callable[[str], None]]] = []

    def _find(self, text: str) -> list[str] | None:
        """The machines, stages and resources that a cell lists; None for all machines."""
        known = Lookup([*self.plant.places.names, *self.resources.records])
        items = [x if x in known.names else self.resources.other_names.get(x, x) for x in read_list(text, known)]
        if any(item in self.resources.records for item in items):
            return [
                name for item in items for name in ([item] if item in known.names else self.plant.named(item) or ())
            ]
        try:
            return self.plant.named(text)
        except CellError:
            if not self.resources.rows or items[1:]:
                raise
            cure = suggestion(items[0], known.names)
            raise CellError(f"there is no machine, stage, person or tool {quoted(items[0])}. {cure}") from None

    def _on(self, table: Table, row: Row) -> list[str | None]:
        """Empty after a fault."""
        if (column := table.fields.get("on")) is None or row[1][column.index] == "":
            return [None]
        if self.plant.table is None and table.role != "calendars":  # a machine with no orders this week
            try:
                self._named(column.text(row) or "*")
            except CellError:
                table.left_out[row[0]] = "for a machine that no job names"
                return []
        return column.read(row, lambda _, cell: self._named(text_of(cell)) or [None]) or []

    def read(self, table: Table) -> None:
        if table.role == "calendars":
            return self._read_in_full(table)
        if not (columns := SpanColumns(table)).says_when():
            return None
        if table.role == "shifts":
            columns.settle_days()
        for row in table.rows:
            if any(
                column.text(row)
                for column in table.columns
                if column.field or weeks.weekday(column.heading) is not None
            ):
                self._read_row(columns, row, self._on(table, row))

    def _read_row(self, columns: SpanColumns, row: Row, on: list[str | None]) -> None:
        table, is_weekly = columns.table, columns.is_weekly(row)
        week, spans = (columns.week(row), []) if is_weekly else ([], columns.spans(row))
        pattern = table.text(row, "shift")
        if week is None and pattern:
            self._uses.append((on, pattern, partial(table.fields["shift"].fault, row)))
        elif week is None:
            if row[0] not in table.faulty_rows:
                table.columns[0].fault(row, 'it does not say when. Give "From" and "To", or delete the row.')
        elif table.role == "downtime" and on:
            names = None if None in on else tuple(map(str, on))
            self._closed.setdefault(names, []).extend(spans)
            if week:
                left = weeks.shift_texts(weeks.without(_ALWAYS, week))
                self.calendars.append({"on": names, "weekly": left} if left else {"on": names, "open": []})
        elif table.role == "overtime" and (table.text(row, "cost") or table.text(row, "hourly_cost")):
            offers = self._priced(table, row, week, spans)
            for name in on:
                self._offers.setdefault(name, {}).update(offers)
        elif table.role == "overtime" and not week:
            for name in on:
                self._overtime.setdefault(name, []).extend(spans)
        else:
            days = set(columns.days(row) if not week else (day for day, _ in week)) if is_weekly else set()
            own = _Hours(week, set() if table.role == "overtime" else days, spans)
            if pattern:
                _add(self._patterns.setdefault(fold(pattern), _Hours()), own)
            for name in on:
                _add(self._hours.setdefault((name, table.get(row, "during") or "both"), _Hours()), own)

    def _priced(self, table: Table, row: Row, week: Week, spans: list[Span]) -> dict[Span, float]:
        """A row's cost is for one day. The parts around a break share it."""
        timeline, cost, hourly = self.context.timeline, table.get(row, "cost"), table.get(row, "hourly_cost")
        if cost and hourly:
            table.fields["cost"].fault(row, "it has a cost an hour too. Give one of the two.")
        if timeline.start is None and (week or any(isinstance(at, datetime) for span in spans for at in span)):
            self.context.undated.setdefault(table.place, ("days of the week", None))
            return {}
        offers = {}
        for day in self._dated(table, week) if week else [spans]:
            ends = [[exact(timeline.of_moment(x) if isinstance(x, datetime) else x) for x in span] for span in day]
            whole = sum(end - begin for begin, end in ends)
            for span, (begin, end) in zip(day, ends, strict=True):
                if end > begin and end > 0:
                    offers[span] = float((end - begin) * (exact(hourly) if hourly else exact(cost or 0) / whole))
        return offers

    def _dated(self, table: Table, week: Week) -> Iterator[list[Span]]:
        """Each span is bought on its own, so they cannot go on for ever."""
        if "overtime_weeks" not in self.context.settings:
            answers = [setting_answer("so many", "overtime weeks", x, is_example=x == "8") for x in ("4", "1", "8")]
            self.context.ask(table.place, "it names days of the week. For how many weeks is it on offer?", answers)
        first = (self.context.timeline.start or datetime.min).replace(
            hour=0, minute=0, second=0, microsecond=0, tzinfo=None
        )
        for later in range(round(7 * self.context.settings.get("overtime_weeks", 1))):
            midnight = first + timedelta(later)
            hours = (each for day, each in week if day == midnight.weekday())
            yield [(midnight + timedelta(minutes=a), midnight + timedelta(minutes=b)) for a, b in hours]

    def read_own_rows(self, rows: dict[str, tuple[Table, Row]]) -> None:
        """The shifts in a machine's or a crew's own row."""
        tables = {table: SpanColumns(table) for table in dict.fromkeys(table for table, _ in rows.values())}
        for columns in tables.values():
            columns.settle_days()
        for name, (table, row) in rows.items():
            pattern = table.text(row, "shift")
            if pattern and not weeks.has_hours(pattern) and not (table.text(row, "begin") or table.text(row, "hours")):
                self._uses.append(([name], pattern, partial(_ask_about_shift, table.fields["shift"])))
            elif (week := tables[table].week(row)) is not None:
                _add(self._hours.setdefault((name, "both"), _Hours()), _Hours(week, set(EVERY_DAY)))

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
        if (week := self.context.settings.get("shifts")) is not None:
            self._hours[None, "both"] = _Hours(week, set(EVERY_DAY))
        self._apply_patterns()
        shared: dict[tuple[tuple[str, ...], tuple[Span, ...], str, tuple[tuple[Span, float], ...]], list[str]] = {}
        in_house = [name for name, machine in self.plant.machines.items() if not machine.get("unlimited")]
        unlisted = []
        for during in dict.fromkeys(during for _, during in self._hours):
            for name in (*self.plant.machines, *self.resources.records):
                machine = self.plant.machines[name] if name in in_house else None
                levels = [name] if machine is None else dict.fromkeys((name, machine.get("stage"), None))
                if stated := [self._hours[level, during] for level in levels if (level, during) in self._hours]:
                    extra = [span for level in levels for span in self._overtime.get(level, ())]
                    spans = (*(span for hours in stated for span in hours.spans), *extra)
                    offers = {span: cost for x in [*levels][::-1] for span, cost in self._offers.get(x, {}).items()}
                    key = tuple(weeks.shift_texts(_week(stated))), spans, during, tuple(offers.items())
                    shared.setdefault(key, []).append(name)
                elif machine is not None and during == "both":
                    unlisted.append(name)
        calendars: list[Record] = [
            {"on": None if names == in_house else names, "during": during}
            | {"overtime": [{"from": begin, "to": end, "cost": cost} for (begin, end), cost in offers]}
            | ({"weekly": weekly, "extra": spans} if weekly else {"open": spans})
            for (weekly, spans, during, offers), names in shared.items()
        ]
        if unlisted and len(unlisted) < len(in_house):
            names = ", ".join(map(quoted, unlisted[:5])) + (", ..." if unlisted[5:] else "")
            self.context.note(f"no shifts are given for {names}, so work there goes on round the clock.")
        if self._offers and not any(each["overtime"] for each in calendars):
            self.context.note("no overtime can be bought: it lies before the start, or its machines have no shifts.")
        calendars += [{"on": on, "closed": spans} for on, spans in self._closed.items() if spans]
        if self.context.timeline.start is None and any(each.get("weekly") for each in (*calendars, *self.calendars)):
            self.context.undated["the shifts"] = "days of the week", None
        return calendars + self.calendars

    def _read_in_full(self, table: Table) -> None:
        """The sheet that `convert` writes: a row for each shift or span of each numbered calendar."""
        fields, calendars = table.fields, dict[str, Record]()
        for row in table.rows if table.need("calendar") and table.need("kind") else ():
            calendar = calendars.setdefault(fields["calendar"].require(row, "its number") or "", {})
            on = self._on(table, row)
            own = {
                "on": None if None in on else on,
                "repeat": table.get(row, "repeat"),
                "during": table.get(row, "during"),
            }
            for key, value in own.items():
                if value is not None and calendar.setdefault(key, value) != value:
                    fields[key].fault(row, "another row of this calendar differs here. Give it a number of its own.")
            if (kind := fields["kind"].read(row, _kind)) == "weekly":
                calendar.setdefault(kind, []).extend(("shift" in fields and fields["shift"].read(row, _shifts)) or ())
            elif kind is not None:
                span = [fields[end].read(row, _edge) if end in fields else None for end in ("begin", "end")]
                if kind == "extra" and (cost := table.get(row, "cost")) is not None:
                    calendar.setdefault("overtime", []).append({"from": span[0], "to": span[1], "cost": cost})
                else:
                    calendar.setdefault(kind, []).extend([span] if span != [None, None] else [])
        self.calendars += calendars.values()


def _ask_about_shift(column: Column, fault: str) -> None:
    column.ask(fault, [column.answer(None)])


def _week(stated: list[_Hours]) -> Week:
    """On the days that a machine's own rows speak of, they replace those of its stage and those for all."""
    week: Week = []
    covered: set[int] = set()
    for hours in stated:
        week += [shift for shift in hours.week if shift[0] not in covered]
        covered |= hours.days
    return week


def _kind(column: Column, cell: Cell) -> str:
    if (found := next((name for name, word in KINDS.items() if fold(text_of(cell)) in (name, word)), None)) is None:
        raise CellError(f"{quoted(text_of(cell))} is unknown. Give shift, open, overtime or closed.")
    return found


def _edge(column: Column, cell: Cell) -> Edge | None:
    day = moments.date_of(column, cell)
    return moments.moment(column, cell) if day is None else as_datetime(day)


def _shifts(column: Column, cell: Cell) -> list[str]:
    try:
        parse_shift(text := values.name(column, cell))
    except ValueError:
        return weeks.shift_texts(weeks.week_in(text_of(cell)))
    return [text]


def _add(hours: _Hours, more: _Hours) -> None:
    hours.week += more.week
    hours.days |= more.days
    hours.spans += more.spans

"""The Jobs sheet."""

import math
import re
from collections.abc import Iterable
from functools import partial

from cpsched.errors import quoted
from cpsched.limits import MAX_NUMBER, check_size
from cpsched.sheets.cells.headings import DOUBTFUL, JOBS
from cpsched.sheets.cells.names import TOTAL_WORDS, Lookup, fold, read_name
from cpsched.sheets.cells.table import Row, Table, match_heading, split_unit, text_of
from cpsched.sheets.problems.machines import Plant, Record

_FIELD_ON_PLACE = re.compile(
    r"(processing|duration|time|release)(?: time| date)?(?: +on +| +at +| *[:@_ ] *)(.+)", re.I
)
_PLACE_TIME = re.compile(r"(.+)[ _](?:time|duration|processing)", re.I)


def _place_column(heading: str, places: Lookup) -> tuple[str, str] | None:
    """The field and the machine or stage of a heading like "Mix", "Mix time" or "Release on M1"."""
    if (match := match_heading(heading, JOBS)) and (match[1] == 0 or places.get(heading) is None):
        return None
    # What write_problem spells out comes first, so that no other name can be taken for it.
    field, on, name = heading.partition(" on ")
    if on and field in ("Processing", "Release") and read_name(name) in places.names:
        return field.lower(), read_name(name)
    for text in (heading, split_unit(heading)[0]):
        if place := places.get(read_name(text)):
            return "processing", place
        if (found := _FIELD_ON_PLACE.fullmatch(text)) and (place := places.get(read_name(found[2].strip("()")))):
            return ("release" if found[1].lower() == "release" else "processing"), place
        if (found := _PLACE_TIME.fullmatch(text)) and (place := places.get(found[1])):
            return "processing", place
    return None


class JobReader:
    """`jobs` holds the records of the problem's document by id."""

    def __init__(self, table: Table, plant: Plant) -> None:
        self.table, self.plant = table, plant
        self.jobs: dict[str, Record] = {}
        self.rows: dict[str, Row] = {}
        self.by_place: dict[str, dict[str, int]] = {"processing": {}, "release": {}}
        self.families: set[str] = set()
        self._overdue: list[str] = []
        self._due = partial(table.moment, end_of_day=True)
        self._claim_columns()
        general = [(None, table.columns["processing"])] if "processing" in table.columns else []
        self._time_places: list[tuple[str | None, int]] = [*general, *self.by_place["processing"].items()]

    def _claim_columns(self) -> None:
        table = self.table
        table.claim({"job": JOBS["job"]})
        for column, heading in table.free_columns():
            if heading and (found := _place_column(heading, self.plant.places)):
                field, place = found
                table.claimed.add(column)
                if heading.endswith(place) or fold(heading) == fold(place):
                    table.units[column] = None  # the D of "Line D" is not days
                if field == "release" and place not in self.plant.machines:
                    table.fault(table.header, column, f"{quoted(place)} is a stage. Give releases by machine.")
                elif (other := self.by_place[field].setdefault(place, column)) != column:
                    table.repeated_heading(column, other)
        table.claim({name: words for name, words in JOBS.items() if name != "job"})
        for name, column in list(table.columns.items()):
            if fold(table.headings[column]) not in DOUBTFUL:
                continue
            if name != "family" and not any(re.search(r"\d", text_of(cells[column])) for _, cells in table.rows):
                table.claimed.remove(table.columns.pop(name))  # a priority of "high", a delivery by "truck"
            else:
                meaning = "the weight, so a larger number is more urgent" if name == "weight" else f'"{name.title()}"'
                table.context.findings.note(f"{table.sheet.place}, {table.column_place(column)}: read as {meaning}.")
        table.note_ignored()

    def time_columns(self) -> list[int]:
        return [column for _, column in self._time_places]

    def release_columns(self) -> list[int]:
        general = [self.table.columns["release"]] if "release" in self.table.columns else []
        return [*general, *self.by_place["release"].values()]

    def read(self) -> None:
        table, ids = self.table, self.table.columns["job"]
        check_size(len(table.rows), len(self.plant.machines))
        if not self.time_columns() and self.plant.machines:
            cure = 'Add a column "Processing", or one named like each machine or stage.'
            table.context.findings.fault(
                f"{table.sheet.place}, row {table.header[0]}", f"no column holds times. {cure}"
            )
        if not table.rows:
            table.fault(table.header, ids, "there are no jobs under it. List at least one.")
        for row in table.rows:
            if row is table.rows[-1] and self.jobs and self._is_total(row):
                table.context.findings.note(f"{table.sheet.place}: ignored row {row[0]}, which holds totals.")
                continue
            if all(row[1][column] == "" for column in table.claimed):
                continue
            name = table.require(row, ids, table.name, "the job's name")
            record = self._record(row, name)
            if name in self.rows:
                fault = f"job {quoted(name)} is a duplicate of row {self.rows[name][0]}. Give each job its own name."
                table.fault(row, ids, fault)
            elif name is not None:
                self.jobs[name], self.rows[name] = record, row
        self._note_spellings()
        if self._overdue:
            jobs = f"{len(self._overdue)} of the jobs, such as {quoted(self._overdue[0])}"
            table.context.findings.note(f"due before the start: {jobs}. Their lateness is counted from the start.")

    def _note_spellings(self) -> None:
        spellings: dict[str, str] = {}
        for family in sorted(self.families):
            if (other := spellings.setdefault(family.casefold(), family)) != family:
                place = f"{self.table.sheet.place}, {self.table.column_place(self.table.columns['family'])}"
                self.table.context.findings.note(
                    f"{place}: {quoted(other)} and {quoted(family)} are two families.", place
                )

    def _is_total(self, row: Row) -> bool:
        """Whether it is called so, and its times, if it has any, are the sums of those above."""
        label = text_of(row[1][self.table.columns["job"]])
        if fold(label) not in TOTAL_WORDS or label.startswith('"'):
            return False
        times = self._processing_cells(row)
        return all(math.isclose(time, math.fsum(self._times_at(place)), rel_tol=1e-3) for place, time in times.items())

    def _processing_cells(self, row: Row) -> dict[str | None, float]:
        table, cells, times = self.table, row[1], {}
        for place, column in self._time_places:
            cell = cells[column]
            # The usual cell, without the cost of the general way: a sheet may have half a million of them.
            if type(cell) is float and 0 < cell <= MAX_NUMBER and table.units[column] is None:
                times[place], table.context.has_bare_times = cell, True
            elif (time := table.read(row, column, table.duration)) is not None:
                times[place] = time
        return times

    def _times_at(self, place: str | None) -> Iterable[float]:
        for job in self.jobs.values():
            times = job["processing"]
            yield (times if isinstance(times, dict) else {None: times}).get(place, 0)

    def _record(self, row: Row, name: str | None) -> Record:
        table, columns = self.table, self.table.columns
        record = {"id": name, "processing": self._processing(row), "release": self._release(row)}
        if (family := table.read(row, columns.get("family"), table.name)) is not None:
            record["family"] = family
            self.families.add(family)
        if (weight := table.read(row, columns.get("weight"), table.number)) is not None:
            record["weight"] = weight
        if (due := table.read(row, columns.get("due"), self._due)) is not None:
            record["due"] = max(due, 0)
            if due < 0:
                self._overdue.append(name or "")
        return record

    def _processing(self, row: Row) -> float | dict[str | None, float]:
        table, times = self.table, self._processing_cells(row)
        if None in times:
            if len(times) > 1:
                fault = "the job also has times by machine or stage. Give one kind, and leave the other empty."
                table.fault(row, table.columns["processing"], fault)
            return times[None]
        if not times and (columns := self.time_columns()) and all(table.is_empty(row, each) for each in columns):
            table.fault(row, columns[0], "the job has no processing time. Give one, or delete the row.")
        # A job with a faulty time still needs changeovers, whose faults belong in the same report.
        return times if self.by_place["processing"] else 0

    def _release(self, row: Row) -> float | dict[str, float]:
        table = self.table
        release = max(table.read(row, table.columns.get("release"), table.moment) or 0, 0)
        if not self.by_place["release"]:
            return release
        times = {machine: table.read(row, column, table.moment) for machine, column in self.by_place["release"].items()}
        own = {machine: max(time, 0) for machine, time in times.items() if time is not None}
        return dict.fromkeys(self.plant.machines if release else (), release) | own if own else release

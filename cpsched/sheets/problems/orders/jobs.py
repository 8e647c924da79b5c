"""The Jobs sheet, with what the other sheets add to each job."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from cpsched.errors import quoted, suggestion
from cpsched.limits import MAX_LABELS, check_size
from cpsched.sheets.cells.headings import JOBS, find_header, match_heading
from cpsched.sheets.cells.names import loosely, read_name
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Sheet
from cpsched.sheets.cells.table import Context, Row, Table, open_table, text_of
from cpsched.sheets.cells.totals import drop_footers, drop_totals
from cpsched.sheets.problems.machine_traits import ProductLists
from cpsched.sheets.problems.machines import Plant, Record
from cpsched.sheets.problems.orders.dates import Dates
from cpsched.sheets.problems.orders.details import Details, Steps, keyed_rows
from cpsched.sheets.problems.orders.doubts import doubt_columns, doubt_labels
from cpsched.sheets.problems.orders.labels import Labels
from cpsched.sheets.problems.orders.times import Timer
from cpsched.sheets.problems.orders.work import Work, WorkColumns
from cpsched.sheets.problems.rules.resources import Resources

_JOB_FIELDS = ("product", "release", "due", "deadline", "weight", "rank", "after", "successor", "lag", "status")
_MOST_SPECIFIC_FIRST = {"job": 0, "family": 2}
Found = list[tuple[Details, str]]  # the sheets that have rows for a job, each with its name there


def open_jobs(sheet: Sheet, context: Context) -> Table | None:
    if (table := open_table(_named_by_product(sheet, context), JOBS, context)) is not None:
        drop_footers(table)
        _claim_job_names(table)
    return table


def _named_by_product(sheet: Sheet, context: Context) -> Sheet:
    """A list of products to make needs no order numbers."""
    if find_header(sheet, JOBS) is not None or (header := find_header(sheet, JOBS, ("product",))) is None:
        return sheet
    trial = Table(sheet, header, Context(context.notation))
    column = min(trial.matches(JOBS, "product"), default=0)
    if any(text for text in trial.headings[:column] if not match_heading(text, JOBS)):
        return sheet  # that may be the order's number
    counts = Counter(() if trial.matches(JOBS, "step") else (cells[column] for _, cells in trial.rows))
    names = {
        number: f"{text_of(cells[column])} (row {number})"
        if counts[cells[column]] > 1 and cells[column] != ""
        else cells[column]
        for number, cells in trial.rows
    }
    cure = f"If a column has their names, give {trial.option('job')}."
    context.findings.note(f"{sheet.place}: the jobs are named after {trial.column_place(column)}. {cure}")
    rows = [
        (number, [*cells, "Job" if cells == trial.header[1] else names.get(number, "")]) for number, cells in sheet.rows
    ]
    return replace(sheet, rows=rows)


def _claim_job_names(table: Table) -> None:
    """An order in several rows is in steps, or else has several lines."""
    table.claim(JOBS, ("job",))
    names = [cells[table.columns["job"]] for _, cells in table.rows]
    if len(set(names) - {""}) < len(names) and not table.context.is_saved:
        for name in ("position", "step"):
            table.claim(JOBS, (name,))
            if name in table.columns and not table.cells(table.columns[name]):
                table.release(name)


class JobReader:
    """`jobs` holds the records of the problem's document by id."""

    def __init__(self, table: Table, plant: Plant, resources: Resources, details: list[Details]) -> None:
        self.table, self.plant = table, plant
        self.jobs: dict[str, Record] = {}
        self.rows: dict[str, Row] = {}
        self.families: set[str] = set()
        self.operations: list[Record] = []
        """The id, family, processing and own "setups" of each job, or of each of its steps, and that "record"."""
        self.fixed: list[Record] = []
        self.columns = WorkColumns(table, JOBS, plant, resources)
        table.claim(JOBS, _JOB_FIELDS)
        doubt_columns(table)
        self.timer, self.dates = Timer(self.columns, details), Dates(self.columns)
        self._product_lists = ProductLists(plant, table)
        doubt_labels(table, plant.machines)
        self.labels = Labels(table, JOBS)
        drop_totals(table, table.columns["job"], self.columns.measures())
        self.family_column = table.columns.get("family", table.columns.get("product", table.columns["job"]))
        self._details = sorted(details, key=lambda each: _MOST_SPECIFIC_FIRST.get(each.kind, 1))
        keys = [table.columns[name] for name in ("job", "product", "family") if name in table.columns]
        for each in details:
            each.join(table, [*keys, *(at for at in self.labels.names if at != table.columns.get("quantity"))])
        self._steps = Steps(self.columns) if "step" in table.columns else None
        self._last_rank = max(table.numbers(table.columns["rank"]), default=0) if "rank" in table.columns else 0

    def read(self) -> None:
        table = self.table
        self.timer.check_columns()
        if not table.rows:
            table.fault(table.header, table.columns["job"], "there are no jobs under it. List at least one.")
        groups = list(self._named_rows())
        check_size(len(groups), len(self.plant.machines))
        for name, rows in groups:
            record = self._record(rows, name)
            if name in self.rows:
                fault = f"job {quoted(name)} is a duplicate of row {self.rows[name][0]}. Give each job its own name"
                cure = f", or name the column that tells its rows apart with {table.option('position')}."
                table.fault(rows[0], table.columns["job"], fault + (cure if self.labels.names else "."))
            elif name is not None:
                self.jobs[name], self.rows[name] = record, rows[0]
        self._note_spellings()
        self.dates.note_overdue()
        self.timer.note_doubts()
        for details in self._details:
            details.note_strangers()

    def _named_rows(self) -> Iterator[tuple[str | None, list[Row]]]:
        table, ids, position = self.table, self.table.columns["job"], self.table.columns.get("position")
        if self._steps:
            groups: Iterator[tuple[str | None, list[Row]]] = iter(keyed_rows(table, ids, fill_down=True).items())
        else:
            filled = (row for row in table.rows if any(row[1][column] != "" for column in table.claimed))
            groups = ((table.require(row, ids, table.name, "the job's name"), [row]) for row in filled)
        for name, rows in groups:
            lines: dict[str, list[Row]] = {}
            for row in rows:
                lines.setdefault("" if position is None else text_of(row[1][position]), []).append(row)
            for line, own in lines.items():
                yield (f"{name}/{line}" if line and name else name), own

    def _record(self, rows: list[Row], name: str | None) -> Record:
        row = rows[0]
        route = self._steps.route(rows) if self._steps else None
        own = Work() if route else self.columns.read(row)
        if None in own.times and len(own.times) > 1:
            fault = "the job also has times by machine or stage. Give one kind, and leave the other empty."
            self.table.fault(row, self.table.columns["processing"], fault)
        found, said = self._said_of(row, own)
        job: Record = {"id": name}
        for work in reversed(said):
            job |= work.rules
        if "needs" in job:
            job["needs"] = {key: units for work in said[::-1] for key, units in work.rules.get("needs", {}).items()}
        if "wait_after" in job:
            job.setdefault("min_wait", job.pop("wait_after"))
        if route is None and not own.is_timed:
            route = next((details.works(key) for details, key in found if details.is_route), None)
        if route:
            self._add_route(job, row, route)
        else:
            self._add_operation(job, job, row, said)
        job.pop("fixed_start", None)
        if not self._steps:
            self._pin(job, job["route"][0] if route else job, self.dates.fixed_start(row), row)
        self.dates.add_to(job, rows)
        self._add_labels(job, rows, found)
        self._add_weight(job, row)
        return job

    def _key(self, details: Details, row: Row, family: str | None) -> str | None:
        return family if details.link is None else read_name(text_of(row[1][details.link])) or None

    def _said_of(self, row: Row, own: Work) -> tuple[Found, list[Work]]:
        """The sheets with rows for the job, and what all but its route say, the weightiest first."""
        found, said = [], [own]
        for details in self._details:
            family = next((work.rules["family"] for work in said if "family" in work.rules), None)
            if (key := details.name_for(wanted := self._key(details, row, family))) is not None:
                found.append((details, key))
                said += [] if details.is_route else details.works(key)
            elif wanted and not details.has_times and details.columns.says_something:
                place = details.table.sheet.place
                note = (
                    f"{place} has no row for {quoted(wanted)}, so it adds nothing to such jobs. If it should, add one."
                )
                self.table.context.findings.note(note, f"{place} lacks")
        return found, said

    def _add_route(self, job: Record, row: Row, route: list[Work]) -> None:
        job["route"], wait = [], None
        for work in route:
            step = dict(work.rules)
            if wait:
                step["min_wait"] = step.get("min_wait", 0) + wait
            wait = step.pop("wait_after", None)
            job["route"].append(step)
            self._add_operation(job, step, row, [work])
            self._pin(job, step, step.pop("fixed_start", None), row, len(job["route"]))

    def _add_operation(self, job: Record, record: Record, row: Row, said: list[Work]) -> None:
        """`record` is the job, or its step."""
        try:
            if machines := self._product_lists.machines_for(row[1], record.get("family", job.get("family"))):
                said = [*said, Work(places=machines)]
            if (processing := self.timer.processing(row, said)) is None:
                self._refuse_untimed(job, row, said[0])
        except CellError as error:
            processing = None
            if not self.table.has_fault(row):
                self.table.fault(row, self.table.columns["job"], str(error))
        if processing is None:  # it still needs changeovers, whose faults belong in the same report
            processing = {} if self.columns.by_place["processing"] else 0
        record["processing"] = processing
        setups = next((work.setups for work in said if work.setups), {})
        operation = {"id": job["id"], "processing": processing, "setups": setups, "record": record}
        if (family := record.get("family", job.get("family"))) is not None:
            operation["family"] = family
            self.families.add(family)
        if job["id"] is not None and job["id"] not in self.rows:
            self.operations.append(operation)

    def _refuse_untimed(self, job: Record, row: Row, own: Work) -> None:
        table, details = self.table, next((each for each in self._details if each.has_times), None)
        sources = (each.columns.paces.values() for each in self._details)
        paces = (*self.columns.paces.values(), *(each for source in sources for each in source), self.timer.rates)
        if self.timer.is_refused or own.is_faulty or any(each and each.is_refused for each in paces):
            return
        if details is None or "route" in job:
            what = f"step {len(job['route'])} of the job" if "route" in job else "the job"
            column = next(iter(self.columns.times.values()), table.columns["job"])
            return table.fault(row, column, f"{what} has no processing time. Give one, or delete the row.")
        key = self._key(details, row, job.get("family")) or ""

        def fault() -> str:
            near = suggestion(key, details.names()) if details.name_for(key) is None else ""
            cure = f"{near} Or add one." if near.startswith("Did") else "Add one, or delete the row."
            return f"{details.table.sheet.place} has no time or rate for {quoted(key)}. {cure}"

        table.fault(row, self.family_column if details.link is None else details.link, fault)

    def _pin(self, job: Record, record: Record, start: float | None, row: Row, step: int | None = None) -> None:
        """Fix the start of the job's first operation, or of a step, on the one machine that can run it."""
        if start is None:
            return
        times, plant = record["processing"], self.plant
        places = times if isinstance(times, dict) else plant.machines
        machines = {name: plant.machines[name].get("stage") for place in places for name in plant.machines_at(place)}
        if record is job and (first := next((each for each in plant.stages if each in machines.values()), None)):
            machines = {name: stage for name, stage in machines.items() if stage == first}
        column = self.table.columns.get("fixed_start", self.table.columns["job"])
        if start < 0:
            self.table.fault(row, column, "its fixed start is before the plan's. Move it, or start the plan earlier.")
        elif len(machines) == 1:
            self.fixed.append({"job": job["id"], "machine": next(iter(machines)), "start": start, "step": step})
        elif not self.table.has_fault(row):
            self.table.fault(row, column, 'a fixed start needs one machine. Name it in a column "Machine".')

    def _add_labels(self, record: Record, rows: list[Row], found: Found) -> None:
        labels = self.labels.read(rows[0])
        for other in map(self.labels.read, rows[1:]):  # what differs from step to step is not the job's
            labels = {name: text for name, text in labels.items() if other.get(name, text) == text}
        for details, key in found:
            for name, text in details.labels.read(details.first_row(key)).items() if details.labels else ():
                if len(labels) < MAX_LABELS - 2:
                    labels.setdefault(name, text)
        if labels:
            record["labels"] = labels | record.get("labels", {})

    def _add_weight(self, record: Record, row: Row) -> None:
        table = self.table
        if (rank := table.read(row, table.columns.get("rank"), table.number)) is not None:
            record["weight"] = max(self._last_rank - rank, 0) + 1
        if (weight := table.read(row, table.columns.get("weight"), table.number)) is not None:
            record["weight"] = weight

    def _note_spellings(self) -> None:
        table = self.table
        spellings: dict[str, str] = {}
        for family in sorted(self.families):
            if (other := spellings.setdefault(loosely(family), family)) != family:
                table.note(self.family_column, f"{quoted(other)} and {quoted(family)} are two families.", "spelling")

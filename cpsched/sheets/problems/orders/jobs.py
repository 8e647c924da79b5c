"""The Jobs sheet, with what the other sheets add to each order."""

from collections.abc import Sequence
from dataclasses import replace

from cpsched.data.problem import Job
from cpsched.errors import quoted
from cpsched.limits import MAX_LABELS, check_size
from cpsched.sheets.cells.sheet import Row
from cpsched.sheets.mapping.fields import JOBS
from cpsched.sheets.mapping.looks import Look, all_look
from cpsched.sheets.mapping.rows import finished_rows
from cpsched.sheets.mapping.table import Column, Table
from cpsched.sheets.problems.machines import Plant, Record
from cpsched.sheets.problems.orders.building import NOTHING_LEFT, STORED, JobBuilder
from cpsched.sheets.problems.orders.details import KEYS, Details, keyed_rows
from cpsched.sheets.problems.orders.joins import Joins
from cpsched.sheets.problems.orders.labels import Labels, with_quantities
from cpsched.sheets.problems.orders.listing import OF_A_WHOLE_JOB, Order, of_the_order
from cpsched.sheets.problems.orders.routes import parts_of
from cpsched.sheets.problems.orders.terms import Terms
from cpsched.sheets.problems.orders.times import Timer, by_place
from cpsched.sheets.problems.orders.work import Work, WorkColumns

_OF_JOBS = {name: stored for name, stored in STORED.items() if stored in Job.model_fields}


class JobReader:
    """`jobs` holds the records of the problem's document by id."""

    def __init__(self, table: Table, key: Column, plant: Plant, details: Sequence[Table]) -> None:
        self.table, self.key, self.plant, self.context = table, key, plant, table.context
        self.orders: dict[str, Order] = {}
        self.columns, self.labels = WorkColumns(table, plant), Labels(table)
        is_repeated = len(key.cells) < len(table.rows)
        self._has_steps = is_repeated and not table.fields.keys().isdisjoint(("step", "operation"))
        has_steps = any(name in table.fields for name in ("step", "operation")) or any(
            x.role == "operations" for x in details
        )
        self.keys = known = {
            "job",
            *(name for name in KEYS if name in table.fields),
            *["tool"] * ("needs" in table.fields),
        }
        for each in details:  # a table may give the key to another: the family, the tool or the routing of a product
            own = [name for name in KEYS if name in each.fields]
            known.update(name for name in own[1:] if name != "product")
        self.details = sorted(
            (Details(each, plant, known, has_steps) for each in details), key=lambda each: (*KEYS, "").index(each.kind)
        )
        self.timer = Timer(plant, [self.columns, *(each.columns for each in self.details)])
        self.terms = Terms(plant, [self.columns, *(each.columns for each in self.details)])
        self._joins = Joins(self.details)
        self._builder = built = JobBuilder(key, plant, self._joins, self.timer, self.terms)
        self.jobs, self.rows, self.operations, self.fixed = built.jobs, built.rows, built.operations, built.fixed
        self._last_rank = 0.0

    @property
    def family_column(self) -> Column:
        return self.table.fields.get("family") or self.table.fields.get("product") or self.key

    def read(self) -> None:
        table = self.table
        if not table.rows:
            self.key.fault(table.header, "there are no jobs under it. List at least one.")
        if "locked" in table.fields and not self.context.questions:
            table.need("fixed_start", more=[table.fields["locked"].answer(None, is_introduced=True)])
        skipped, groups = finished_rows(table, self.key), self._named_rows()
        check_size(len(groups), len(self.plant.machines))
        self._last_rank = max((table.get(row, "rank") or 0 for row in table.rows if "rank" in table.fields), default=0)
        for name, rows in groups.items():
            self.orders[name] = order = Order([row for row in rows if row[0] not in skipped], listed=rows)
            table.left_out |= {row[0]: skipped[row[0]] for row in rows if row[0] in skipped}
            if order.rows:
                self._read_order(name, order, rows[0])
            else:
                order.values = self._keys(name, rows[0])
                self._leave_out_details(order.values, skipped[rows[0][0]])
        for details in self.details:
            details.conclude()
        self.plant.mind_spelling()
        self._builder.product_lists.mind_spelling()
        self.timer.ask_about_unused()
        self.terms.ask_about_lateness(list(self.jobs.values()))
        self.fixed = [pin | {"job": pin["job"]["id"]} for pin in self.fixed]
        for each in self.operations:
            each["id"], each["family"] = each["job"]["id"], each["record"].get("family", each["job"].get("family"))
        if table.rows and not self.jobs and not self.context.faults:
            self.key.fault(table.header, "every job is finished, or left out. There is nothing to plan.")

    def _named_rows(self) -> dict[str, list[Row]]:
        table, groups = self.table, dict[str, list[Row]]()
        for name, row in keyed_rows(table, self.key, fill_down=self._has_steps):
            line = table.text(row, "position")
            groups.setdefault(f"{name}/{line}" if line else name, []).append(row)
        if self._has_steps or (repeated := next((name for name, rows in groups.items() if rows[1:]), None)) is None:
            return groups
        if "job" in table.fields and self._ask_about_repeats(repeated, groups[repeated]) == "steps":
            self._has_steps = True
            return groups
        named = {f"{name} (row {row[0]})" if rows[1:] else name: [row] for name, rows in groups.items() for row in rows}
        return dict(sorted(named.items(), key=lambda item: item[1][0][0]))

    def _ask_about_repeats(self, name: str, rows: list[Row]) -> str:
        telling = [each for each in self.table.columns if not each.field and each.text(rows[0]) != each.text(rows[1])]
        more = [
            each.answer(JOBS[meaning], is_introduced=True)
            for each in telling[:3]
            for meaning in (("step", "position") if all_look(Look.NUMBER, each.cells) else ("operation",))
        ]
        question = f"job {quoted(name)} is a duplicate of row {rows[0][0]}. Rename it, or say what its rows are."
        return self.context.choose("repeated jobs", self.table.place_of(rows[1], self.key), question, more=more)

    def _keys(self, name: str, row: Row) -> Record:
        return {"job": self.key.read(row) or name, "position": self.table.text(row, "position")}

    def _leave_out_details(self, keys: Record, reason: str) -> None:
        for details in self.details:
            if details.kind == "job" and (name := details.name_for(keys)):
                details.leave_out(name, reason)

    def _read_order(self, name: str, order: Order, head: Row) -> None:
        works = [self.columns.read(row) for row in order.rows]
        own, parts = works[0], None
        if self._has_steps:
            first = own if head is order.rows[0] else self.columns.read(head)
            own, parts = Work(self.columns, own.row, values=of_the_order([first, *works])), parts_of(name, works)
        elif None in own.times and len(own.times) > 1:
            fault = "the job also has times by machine or stage. Give one kind, and leave the other empty."
            self.columns.times[None].fault(own.row, fault)
        own.values |= self._keys(name, head)
        work, found = self._joins.with_details(own, is_step=False)
        if routes := [(details, key) for details, key in found if details.is_route]:
            self._check_routes(name, own, routes)
            parts = routes[0][0].route(routes[0][1])
            steps = [step for part in parts for step in part.steps]
            lifted = {key: value for key, value in of_the_order(steps).items() if key in OF_A_WHOLE_JOB}
            work = replace(work, values=lifted | work.values) if lifted else work
        shared, before = self._shared_fields(work), len(self.operations)
        with self._builder.faults_at(own.row):
            self.terms.add_to_job(shared, work.values)
        if labels := with_quantities(self._labels(order.rows, found), work.values, shared.get("lots", 1)):
            shared["labels"] = dict(list(labels.items())[:MAX_LABELS]) if len(labels) > MAX_LABELS else labels
        if parts is not None:
            self._builder.add_parts(name, order, work, shared, parts)
        elif self._builder.add_operation(shared, shared, work, own.row):
            shared["id"] = name
            order.first = order.last = [self._builder.register(shared, own.row)]
        order.values, order.operations = work.values, self.operations[before:]
        if not order.last:
            self.table.left_out |= {row[0]: NOTHING_LEFT for row in order.rows}

    def _check_routes(self, name: str, own: Work, routes: list[tuple[Details, str]]) -> None:
        details, key = routes[0]
        rivals = [each.table for each, _ in routes if each.kind == details.kind]
        if self._has_steps or rivals[1:]:
            text = f"{(self.table if self._has_steps else rivals[1]).place} gives the steps of {quoted(name)} too."
            answers = [answer for table in rivals[::-1] for answer in table.ignoring()]
            self.context.ask(details.table.place, f"{text} Which does not count?", answers, details.table.place)
        elif not details.route(key) and details.is_expired(key):
            self.key.fault(
                own.row, f"{details.table.place} has no step for {quoted(key)} that is valid at the start. Add one."
            )

    def _shared_fields(self, work: Work) -> Record:
        values = work.values
        job = {stored: values[name] for name, stored in _OF_JOBS.items() if name in values}
        if "release" in job:
            release = job["release"]
            job["release"] = (
                {at: max(time, 0) for at, time in release.items()} if isinstance(release, dict) else max(release, 0)
            )
        if values.get("hard") and "due" in job:
            job["deadline"] = job["due"]
        if "deadline" in job:
            job["deadline"] = max(job["deadline"], 0)
        if "wait_after" in values:
            job.setdefault("min_wait", values["wait_after"])
        if "rank" in values:
            job.setdefault("weight", max(self._last_rank - values["rank"], 0) + 1)
        if work.setups:
            job["setup"] = by_place(work.setups, self.plant, is_work=False)
        return job

    def _labels(self, rows: list[Row], found: list[tuple[Details, str]]) -> dict[str, str]:
        labels = self.labels.read(rows[0])
        for other in map(self.labels.read, rows[1:]):  # what differs from step to step is not the job's
            labels = {name: text for name, text in labels.items() if other.get(name, text) == text}
        for details, key in found:
            if details.labels and (row := details.first_row(key)):
                labels |= {name: text for name, text in details.labels.read(row).items() if name not in labels}
        return labels

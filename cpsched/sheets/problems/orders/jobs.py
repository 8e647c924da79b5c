"""The Jobs sheet, with what the other sheets add to each order."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count

from cpsched.data.decimals import exact
from cpsched.data.problem import Job
from cpsched.data.rules import Step
from cpsched.errors import quoted, suggestion
from cpsched.limits import MAX_LABELS, check_size
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Row
from cpsched.sheets.mapping.fields import JOBS
from cpsched.sheets.mapping.headings import OPEN_BY_STEP
from cpsched.sheets.mapping.looks import Look, all_look
from cpsched.sheets.mapping.rows import finished_rows
from cpsched.sheets.mapping.table import Column, Table
from cpsched.sheets.problems.machines import Plant, Record
from cpsched.sheets.problems.orders.details import KEYS, Details, keyed_rows
from cpsched.sheets.problems.orders.labels import Labels
from cpsched.sheets.problems.orders.listing import OF_A_WHOLE_JOB, Order, of_the_order
from cpsched.sheets.problems.orders.merging import combined
from cpsched.sheets.problems.orders.modes import add_modes
from cpsched.sheets.problems.orders.routes import Part, parts_of
from cpsched.sheets.problems.orders.terms import Terms
from cpsched.sheets.problems.orders.times import Processing, ProductLists, Timer, by_place, quantity_left
from cpsched.sheets.problems.orders.work import Work, WorkColumns

_STORED = {name: each.stored for name, each in JOBS.items() if each.stored and name not in ("job", "after")}
_OF_JOBS = {name: stored for name, stored in _STORED.items() if stored in Job.model_fields}
_OF_STEPS = {name: stored for name, stored in _STORED.items() if stored in Step.model_fields}
_SHARED_OUT = ("weight", "early_weight", "rejection")  # among the jobs in which an order ends
_NOTHING_LEFT = "nothing left to make"


class JobReader:
    """`jobs` holds the records of the problem's document by id."""

    def __init__(self, table: Table, key: Column, plant: Plant, details: Sequence[Table]) -> None:
        self.table, self.key, self.plant, self.context = table, key, plant, table.context
        self.orders: dict[str, Order] = {}
        self.jobs: dict[str, Record] = {}
        self.rows: dict[str, Row] = {}
        self.operations: list[Record] = []
        """For each job, or each of its steps: the "job", that "record", its "processing", "product" and "values"."""
        self.fixed: list[Record] = []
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
        self._product_lists = ProductLists(plant)
        self._inherited: dict[tuple[int, ...], Work] = {}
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
        work, found = self._with_details(own, is_step=False)
        if routes := [(details, key) for details, key in found if details.is_route]:
            self._check_routes(name, own, routes)
            parts = routes[0][0].route(routes[0][1])
            steps = [step for part in parts for step in part.steps]
            lifted = {key: value for key, value in of_the_order(steps).items() if key in OF_A_WHOLE_JOB}
            work = replace(work, values=lifted | work.values) if lifted else work
        shared, before = self._shared_fields(work, order.rows, found), len(self.operations)
        with self._faults_at(own.row):
            self.terms.add_to_job(shared, work.values)
        if parts is not None:
            self._add_parts(name, order, work, shared, parts)
        elif self._add_operation(shared, shared, work, own.row):
            shared["id"] = name
            order.first = order.last = [self._register(shared, own.row)]
        order.values, order.operations = work.values, self.operations[before:]
        if not order.last:
            self.table.left_out |= {row[0]: _NOTHING_LEFT for row in order.rows}

    @contextmanager
    def _faults_at(self, row: Row) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            if row[0] not in self.table.faulty_rows:
                self.key.fault(row, str(error))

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

    def _with_details(
        self, own: Work, *, is_step: bool, of_job: Record | None = None
    ) -> tuple[Work, list[tuple[Details, str]]]:
        """With what the other sheets say about it; and those sheets, each with its key there."""
        known, said, found = {**(of_job or {}), **own.values}, [], []
        for details in self.details:
            if is_step and not (details.is_by_step or (details.kind == "tool" and "needs" in own.values)):
                continue
            if (name := details.name_for(known)) is None:
                self._mind_missing(details, known)
            elif details.is_route:
                found.append((details, name))
            elif work := details.work(name, known):
                found.append((details, name))
                said.append(work)
                known = work.values | known
        if not said:
            return own, found
        if (key := tuple(map(id, said))) not in self._inherited:
            self._inherited[key] = combined(said)
        return combined([own, self._inherited[key]]), found

    def _mind_missing(self, details: Details, known: Record) -> None:
        """A missing time is a fault anyway. A missing rule would go unnoticed."""
        columns, name = details.columns, known.get(details.kind)
        fields = details.table.fields.keys() - {details.kind}
        limits = (
            columns.marks
            or "machine" in fields
            or (details.kind != "job" and not fields.isdisjoint(("tool", "needs", "setup")))
        )
        if name and limits and not details.is_route and not (columns.times or columns.paces):
            self.context.choose("missing products", details.table.place, f"it has no row for {quoted(name)}.")

    def _shared_fields(self, work: Work, rows: list[Row], found: list[tuple[Details, str]]) -> Record:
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
        labels = self.labels.read(rows[0])
        for other in map(self.labels.read, rows[1:]):  # what differs from step to step is not the job's
            labels = {name: text for name, text in labels.items() if other.get(name, text) == text}
        for details, key in found:
            if details.labels and (row := details.first_row(key)):
                labels |= {name: text for name, text in details.labels.read(row).items() if name not in labels}
        if labels:
            job["labels"] = dict(list(labels.items())[:MAX_LABELS]) if len(labels) > MAX_LABELS else labels
        return job

    def _add_parts(self, name: str, order: Order, of_job: Work, shared: Record, parts: list[Part]) -> None:
        ends: dict[Part, list[tuple[Record, float]]] = {}  # the jobs to wait for, each with the wait after it
        made: list[Record] = []
        for part in parts:
            job: Record = shared | {"id": name if len(parts) == 1 else f"{name} / {part.name}", "route": []}
            before = list({id(each): (each, wait) for other in part.after for each, wait in ends[other]}.values())
            wait = self._add_steps(job, of_job, part, order.rows[0])
            ends[part] = [(job, wait)] if job["route"] else before
            if job["route"]:
                made.append(job)
                self._link(job, before, order.rows[0])
        waited_for = {id(link["job"]) for job in made for link in job.get("after", ())}
        order.first = [job for job in made if "after" not in job]
        order.last = [job for job in made if id(job) not in waited_for]
        for job in made:
            if len(order.last) == 1 and job is order.last[0]:
                job["id"] = name
            elif id(job) in waited_for:  # only the order's end counts
                job |= {"weight": 0, "due": None, "deadline": None} | {key: 0 for key in _SHARED_OUT if key in job}
            else:
                job.setdefault("weight", 1)
                job |= {key: float(exact(job[key]) / len(order.last)) for key in _SHARED_OUT if key in job}
            self._register(job, order.rows[0])
        for link in (link for job in made for link in job.get("after", ())):
            link["job"] = link["job"]["id"]

    def _link(self, job: Record, before: list[tuple[Record, float]], row: Row) -> None:
        if before:
            first = job["route"][0]
            usual = job.get("min_wait", 0)
            least = first.pop("min_wait", 0 if isinstance(usual, dict) else usual)
            job["after"] = [{"job": other, "lag": wait + least} for other, wait in before]
            if "max_wait" in first or "max_wait" in job:
                self.key.fault(
                    row, "a longest wait cannot be kept between steps that run side by side. Put them in turn."
                )

    def _add_steps(self, job: Record, of_job: Work, part: Part, row: Row) -> float:
        """Returns the wait after the last."""
        wait, left = 0.0, list[str]()
        shared = {name: value for name, value in of_job.values.items() if name not in (*_OF_STEPS, "wait_after")}
        if "size" in of_job.values:
            shared.pop("piece_size", None)
        works = [self._with_details(own, is_step=True, of_job=of_job.values)[0] for own in part.steps]
        for own, work, batch in zip(
            part.steps, works, self.terms.transfer_batches(works) if works else (), strict=True
        ):
            places = (
                None
                if work.places or any((*work.times, *work.paces))
                else self.plant.find(work.values.get("operation", ""))
            )
            inherited = {
                name: value for name, value in shared.items() if name != "open_quantity" or "made" not in work.values
            }
            if job["route"] or part.after:
                inherited.pop("fixed_start", None)
            work = combined(
                [work, replace(of_job, values=inherited, setups={}, modes=(), places=[places] if places else [])]
            )
            work.places += self._limits_at(work, of_job.places)
            step = {stored: work.values[name] for name, stored in _OF_STEPS.items() if name in work.values}
            if wait:
                step["min_wait"] = float(exact(step.get("min_wait", 0)) + exact(wait))
            if work.setups:
                step["setup"] = by_place(work.setups, self.plant, is_work=False)
            if self._add_operation(job, step, work, row):
                with self._faults_at(row):
                    self.terms.add_transfer(step, batch if job["route"] else None, work.values)
                job["route"].append(step)
                wait = work.values.get("wait_after", 0)
                if not own.columns.table.fields.keys().isdisjoint(("open_quantity", "made")):
                    left += [f"{float(each.number):g}" for each in quantity_left(work.values)[:1] if each]
            else:
                own.columns.table.left_out[own.row[0]] = _NOTHING_LEFT
        # One quantity on all of an order's rows is the order's, and says nothing of its steps.
        if left and (not self._has_steps or len(set(left)) > 1 or len(left) < len(part.steps)):
            job["labels"] = dict([(OPEN_BY_STEP, ", ".join(left)), *job.get("labels", {}).items()][:MAX_LABELS])
        return wait

    def _limits_at(self, step: Work, limits: list[list[str]]) -> list[list[str]]:
        """Those of an order's lists of machines that bear on one of its steps."""
        places = step.places[0] if step.places else [place for place in (*step.times, *step.paces) if place]
        machines = {name for place in places for name in self.plant.machines_at(place)}
        return [
            each for each in limits if not places or any(machines.intersection(self.plant.machines_at(x)) for x in each)
        ]

    def _add_operation(self, job: Record, record: Record, work: Work, row: Row) -> bool:
        """`record` is the job, or its next step. False if nothing of it is left to make."""
        quantity, is_step = quantity_left(work.values)[0], record is not job
        if quantity is not None and not quantity.number:
            return False
        processing = None
        with self._faults_at(row):
            if machines := self._product_lists.machines_for({"family": job.get("family", ""), **work.values}):
                work = replace(work, places=[*work.places, machines])
            processing = (
                add_modes(record, work, self.timer, self.details, is_step=is_step)
                if work.modes
                else self.timer.processing(work, is_step=is_step)
            )
            if processing is None:
                self._refuse_untimed(work, row, len(job["route"]) + 1 if is_step else None)
            self.terms.add_to_operation(job, record, work.values, {} if processing is None else processing)
        if (
            is_step
            and isinstance(processing, float | int)
            and len(self.plant.machines) > 1
            and not self.context.is_saved
        ):
            self._ask_for_machine(work)
        if processing is None:  # it still needs changeovers, whose faults belong in the same report
            processing = {} if self.table.by_place.get("processing") else 0
        if "modes" not in record:
            record["processing"] = processing
        product, values = work.values.get("product"), work.values
        self.operations.append(
            {"job": job, "record": record, "processing": processing, "product": product, "values": values}
        )
        if "fixed_start" in work.values and work.values.get("locked", "locked" not in self.table.fields):
            self._pin(job, record, processing, work.values["fixed_start"], row)
        return True

    def _ask_for_machine(self, step: Work) -> None:
        table = step.columns.table
        if table.text(step.row, "machine") or "no machine" in self.context.settings:
            return  # it says "any"
        texts = [
            each for each in table.columns if not each.field and any(self.plant.find(str(x)) for x in each.cells[:50])
        ]
        more = [each.answer(JOBS["machine"], is_introduced=True) for each in texts if "machine" not in table.fields]
        self.context.choose("no machine", f"{table.place}, row {step.row[0]}", "this step names no machine.", more=more)

    def _register(self, job: Record, row: Row) -> Record:
        names = (f"{job['id']} ({number})" if number > 1 else job["id"] for number in count(1))
        job["id"] = next(name for name in names if name not in self.jobs)
        self.jobs[job["id"]], self.rows[job["id"]] = job, row
        return job

    def _refuse_untimed(self, work: Work, row: Row, step: int | None) -> None:
        table = work.columns.table
        if self.timer.is_refused or work.row[0] in table.faulty_rows:
            return
        timed = (each for each in self.details if each.columns.time_columns and each.kind)
        if (details := next((each for each in timed if each.table is not table), None)) is None:
            what = "the job" if step is None else f"step {step} of the job"
            column = next(iter(work.columns.time_columns), table.columns[0])
            return column.fault(work.row, f"{what} has no processing time. Give one, or delete the row.")
        key = str(work.values.get(details.kind, ""))

        def fault() -> str:
            near = suggestion(key, details.names.names) if details.names.get(key) is None else ""
            cure = f"{near} Or add one." if near.startswith("Did") else "Add one, or delete the row."
            return f"{details.table.place} has no time or rate for {quoted(key)}{f', step {step}' * bool(step)}. {cure}"

        self.table.fields.get(details.kind, self.key).fault(row, fault)

    def _pin(self, job: Record, record: Record, times: Processing, start: float, row: Row) -> None:
        """Fix the start of the job's first operation, or of a step, on the one machine that can run it."""
        plant = self.plant
        places = times if isinstance(times, dict) else plant.machines
        machines = {name: plant.machines[name].get("stage") for place in places for name in plant.machines_at(place)}
        if record is job and (first := next((each for each in plant.stages if each in machines.values()), None)):
            machines = {name: stage for name, stage in machines.items() if stage == first}
        column = self.table.fields.get("fixed_start", self.key)
        if start < 0:
            column.fault(row, "its fixed start is before the plan's. Move it, or start the plan earlier.")
        elif len(machines) == 1:
            step = None if record is job else len(job["route"]) + 1
            self.fixed.append({"job": job, "machine": next(iter(machines)), "start": start, "step": step})
        elif row[0] not in self.table.faulty_rows:
            column.fault(row, 'a fixed start needs one machine. Name it in a column "Machine".')

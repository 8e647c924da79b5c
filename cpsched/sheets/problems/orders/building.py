"""Builds the records of jobs and their steps, from what all the sheets say of an order."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count

from cpsched.data.decimals import exact
from cpsched.data.rules import Step
from cpsched.errors import quoted, suggestion
from cpsched.limits import MAX_LABELS
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Row
from cpsched.sheets.mapping.fields import JOBS
from cpsched.sheets.mapping.headings import OPEN_BY_STEP
from cpsched.sheets.mapping.table import Column
from cpsched.sheets.problems.machines import Plant, Record
from cpsched.sheets.problems.orders.joins import Joins
from cpsched.sheets.problems.orders.listing import Order
from cpsched.sheets.problems.orders.merging import combined
from cpsched.sheets.problems.orders.modes import add_modes
from cpsched.sheets.problems.orders.routes import Part
from cpsched.sheets.problems.orders.terms import Terms
from cpsched.sheets.problems.orders.times import Processing, ProductLists, Timer, by_place, quantity_left
from cpsched.sheets.problems.orders.work import Work

STORED = {name: each.stored for name, each in JOBS.items() if each.stored and name not in ("job", "after")}
_OF_STEPS = {name: stored for name, stored in STORED.items() if stored in Step.model_fields}
_SHARED_OUT = ("weight", "early_weight", "rejection")  # among the jobs in which an order ends
NOTHING_LEFT = "nothing left to make"


class JobBuilder:
    def __init__(self, key: Column, plant: Plant, joins: Joins, timer: Timer, terms: Terms) -> None:
        """`key` is the column that names the orders."""
        self.table, self.key, self.plant, self.context = key.table, key, plant, key.context
        self.timer, self.terms, self._joins, self.product_lists = timer, terms, joins, ProductLists(plant)
        self.jobs: dict[str, Record] = {}
        self.rows: dict[str, Row] = {}
        self.operations: list[Record] = []
        """For each job, or each of its steps: the "job", that "record", its "processing", "product" and "values"."""
        self.fixed: list[Record] = []

    @contextmanager
    def faults_at(self, row: Row) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            if row[0] not in self.table.faulty_rows:
                self.key.fault(row, str(error))

    def add_parts(self, name: str, order: Order, of_job: Work, shared: Record, parts: list[Part]) -> None:
        """`shared` has the fields that all of the order's jobs have."""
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
            self.register(job, order.rows[0])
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
        works = [self._joins.with_details(own, is_step=True, of_job=of_job.values)[0] for own in part.steps]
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
            if self.add_operation(job, step, work, row):
                with self.faults_at(row):
                    self.terms.add_transfer(step, batch if job["route"] else None, work.values)
                job["route"].append(step)
                wait = work.values.get("wait_after", 0)
                if not own.columns.table.fields.keys().isdisjoint(("open_quantity", "made")):
                    left += [f"{float(each.number):g}" for each in quantity_left(work.values)[:1] if each]
            else:
                own.columns.table.left_out[own.row[0]] = NOTHING_LEFT
        # One quantity on all of an order's rows is the order's, and says nothing of its steps.
        if left and (
            part.steps[0].columns.table is not self.table or len(set(left)) > 1 or len(left) < len(part.steps)
        ):
            job["labels"] = dict([(OPEN_BY_STEP, ", ".join(left)), *job.get("labels", {}).items()][:MAX_LABELS])
        return wait

    def _limits_at(self, step: Work, limits: list[list[str]]) -> list[list[str]]:
        """Those of an order's lists of machines that bear on one of its steps."""
        places = step.places[0] if step.places else [place for place in (*step.times, *step.paces) if place]
        machines = {name for place in places for name in self.plant.machines_at(place)}
        return [
            each for each in limits if not places or any(machines.intersection(self.plant.machines_at(x)) for x in each)
        ]

    def add_operation(self, job: Record, record: Record, work: Work, row: Row) -> bool:
        """`record` is the job, or its next step. False if nothing of it is left to make."""
        quantity, is_step = quantity_left(work.values)[0], record is not job
        if quantity is not None and not quantity.number:
            return False
        processing = None
        with self.faults_at(row):
            if machines := self.product_lists.machines_for({"family": job.get("family", ""), **work.values}):
                work = replace(work, places=[*work.places, machines])
            processing = (
                add_modes(record, work, self.timer, self._joins.sheets, is_step=is_step)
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

    def register(self, job: Record, row: Row) -> Record:
        names = (f"{job['id']} ({number})" if number > 1 else job["id"] for number in count(1))
        job["id"] = next(name for name in names if name not in self.jobs)
        self.jobs[job["id"]], self.rows[job["id"]] = job, row
        return job

    def _refuse_untimed(self, work: Work, row: Row, step: int | None) -> None:
        table = work.columns.table
        if self.timer.is_refused or work.row[0] in table.faulty_rows:
            return
        timed = (each for each in self._joins.sheets if each.columns.time_columns and each.kind)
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

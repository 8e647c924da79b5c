"""From what the sheets say about an operation to its times in the problem."""

import math
from collections.abc import Sequence
from fractions import Fraction

from cpsched.data.decimals import Exact, exact, exact_number
from cpsched.data.problem import SECONDS_PER_UNIT
from cpsched.errors import quoted
from cpsched.questions import Answer
from cpsched.sheets.cells.names import ANY, Lookup, loosely, read_list
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import DASHES
from cpsched.sheets.cells.vocabulary import means, words
from cpsched.sheets.mapping.fields import JOBS
from cpsched.sheets.mapping.looks import rough_number
from cpsched.sheets.mapping.table import LABEL
from cpsched.sheets.problems.machines import Plant, Record
from cpsched.sheets.problems.orders.quantities import Quantity, pieces_in, time_for
from cpsched.sheets.problems.orders.work import Place, Work, WorkColumns

Processing = float | dict[str, float]


def quantity_left(values: Record) -> tuple[Quantity | None, Exact]:
    """What is still to be made, and its share of what was ordered."""
    ordered, left, made = values.get("quantity"), values.get("open_quantity"), values.get("made")
    if left is None and (ordered is None or made is None):
        return ordered, 1
    left = left or ordered._replace(number=max(ordered.number - made.number, 0))  # type: ignore[union-attr]
    if ordered is None or not ordered.number:
        return left, 1
    return left._replace(number=min(left.number, ordered.number)), min(Fraction(left.number) / ordered.number, 1)


class Timer:
    def __init__(self, plant: Plant, sheets: Sequence[WorkColumns]) -> None:
        """`sheets` are the jobs, and then their details."""
        self.plant, self.sheets, self.jobs = plant, list(sheets), sheets[0].table
        self._on_machines: Work | None = None
        if plant.table and not plant.table.fields.keys().isdisjoint(("rate", "piece_time")):
            self.sheets.append(WorkColumns(plant.table, plant))
        tables = [each.table.fields for each in sheets]
        self.has_quantities = any("quantity" in each or "open_quantity" in each for each in tables)
        for columns in sheets if self.has_quantities and not self.jobs.context.is_saved else ():
            self._settle_times_a_piece(columns)
        is_partly_made = any("made" in each or "open_quantity" in each for each in tables)
        for columns in sheets if is_partly_made or any(each.paces for each in self.sheets) else ():
            columns.read_quantities()
        self.is_refused = not self._has_columns()
        self._in_house = self._mark_outside(sheets)

    def _mark_outside(self, sheets: Sequence[WorkColumns]) -> list[str] | None:
        """The machine of an outside step is a subcontractor. Returns the others, if any is known only by its steps."""
        machines, own = self.plant.machines, self.plant.table
        by_lead_time = not any("outside" in table.fields for table in self.jobs.context.tables)
        for name, row in self.plant.rows.items() if own and by_lead_time else ():
            machines[name] |= {"unlimited": True} if own and own.text(row, "lead_time") not in ("", "0") else {}
        said = [(x, *each) for x in sheets for each in x.outside_machines(by_lead_time=by_lead_time)]
        found = {name: row for _, name, row, is_outside in said if is_outside and not machines[name].get("unlimited")}
        for columns, name, row, is_outside in said:
            if name in found and not is_outside:
                fault = (
                    f"{quoted(name)} does outside work in row {found[name][0]}. Give the subcontractor its own name."
                )
                columns.table.fields["machine"].fault(row, fault)
        for name in found:
            machines[name]["unlimited"] = True
        return [name for name in machines if name not in found] if found else None

    def _settle_times_a_piece(self, columns: WorkColumns) -> None:
        """Beside a quantity, a plain time may be for the whole job or for one piece."""
        table, column = columns.table, columns.times.get(None)
        if not columns.times or columns.paces or (column and (column.named or "time_left" in table.fields)):
            return
        is_of_products = columns.key not in ("", "job") and not columns.key.startswith("job")
        if "base_quantity" in table.fields:
            columns.read_times_a_piece()
        elif column is None and is_of_products:
            question = "the jobs have quantities. Are its times for one piece, or for a whole job?"
            if table.context.choose("product times", table.place, question) == "a piece":
                columns.read_times_a_piece()
        elif column:
            has_steps = "step" in table.fields or table.role == "operations"
            is_usual = has_steps and words("hints.per_piece").is_within(column.heading)
            if is_of_products or is_usual or "pieces_a_cycle" in table.fields or _ignores_quantities(columns):
                unit = f"{column.unit}s" if column.unit else ""
                text = f"it holds {column.samples}, and the jobs have quantities. What is each time for?"
                column.ask(text, [column.answer(JOBS["piece_time"], unit), column.answer(JOBS["processing"], unit)])

    def _has_columns(self) -> bool:
        if not any(each.time_columns for each in self.sheets):
            table = next((each.table for each in self.sheets if each.table.role in ("operations", "rates")), self.jobs)
            text = (
                'no column holds times: "Processing", one named like each machine or stage, or a quantity and a rate.'
            )
            paces = (
                (each, table.possible[name]) for each in table.free_columns()[:3] for name in ("rate", "piece_time")
            )
            more = [
                each.answer(field, is_introduced=True)
                for each, field in paces
                if any(map(rough_number, each.cells[:1]))
            ]
            if self.plant.machines:
                table.need("processing", text, more if self.has_quantities else ())
            return False
        if not self.has_quantities and not any(each.times or "fixed_time" in each.table.fields for each in self.sheets):
            return self.jobs.need("quantity", 'there are rates, but no column "Quantity".')
        return True

    def units(self) -> set[str | None]:
        """Those of the processing times."""
        sheets = self.sheets[:1] if self.sheets[0].times else self.sheets
        return {column.unit for columns in sheets for column in columns.times.values()}

    def processing(self, work: Work, *, is_step: bool) -> Processing | None:
        """None if nothing gives it a time. Raises CellError."""
        quantity, share = quantity_left(work.values)
        timed = work if work.is_timed else self._machine_rates() if quantity else None
        if self.is_refused or (timed is None and not work.fixed_times):
            return None
        times = self._times(timed, work, quantity, share) if timed else dict.fromkeys(work.fixed_times, 0.0)
        if work.fixed_times:
            extra = work.fixed_times
            times = dict.fromkeys(extra.keys() - {None} if None in times else (), times.get(None, 0)) | times
            times = {at: float(exact(time) + exact(extra.get(at, extra.get(None, 0)))) for at, time in times.items()}
        processing = by_place(times, self.plant)
        for places in work.places:
            processing = _only_on(processing, places, self.plant, keeps_other_stages=not is_step)
        if not isinstance(processing, dict) and (self._in_house or self.plant.lead_times) and not is_step:
            processing = _on(processing, self._in_house or list(self.plant.machines), self.plant)
        if isinstance(processing, dict) and (leads := self.plant.lead_times | work.lead_times):
            open_to = {name for place in processing for name in self.plant.machines_at(place)}
            return processing | {name: time for name, time in leads.items() if name in open_to}
        return processing

    def _times(self, timed: Work, work: Work, quantity: Quantity | None, share: Exact) -> dict[Place, float]:
        for columns in timed.timed_by:
            columns.is_used = True
        times = timed.times
        if share != 1 and "time_left" not in timed.timed_by[0].table.fields:
            times = {place: float(exact(time) * share) for place, time in times.items()}
        if not timed.paces or (quantity is None and times):
            return times
        if quantity is None:
            raise CellError("its time depends on its quantity, but it has none. Give one.")
        pieces = {counted: pieces_in(quantity, counted) for counted in {pace.amount for pace in timed.paces.values()}}
        in_a_cycle = exact_number(work.values.get("pieces_a_cycle", 0))
        paced = {at: time_for(pieces[pace.amount], pace, in_a_cycle) for at, pace in timed.paces.items()}
        if any(not math.isclose(paced[at], times[at], rel_tol=0.01) for at in times if at in paced and times[at]):
            self._ask_about_both(timed.timed_by[0])
        return paced | {at: time for at, time in times.items() if time or at not in paced}

    @staticmethod
    def _ask_about_both(columns: WorkColumns) -> None:
        whole, paced = next(iter(columns.times.values()), None), next(iter(columns.paces.values())).column
        if whole:
            added = whole.answer(JOBS["fixed_time"], f"{whole.unit}s" if whole.unit else "", is_introduced=True)
            text = f"some rows have both this time and {paced.title}. Are they added, or is one of them unused?"
            whole.ask(text, [added, *(each.answer(None, is_introduced=True) for each in (whole, paced))])

    def _machine_rates(self) -> Work | None:
        columns = self.sheets[-1]
        if self._on_machines is None and columns.table is self.plant.table:
            found = ((name, columns.paces[None].read(row)) for name, row in self.plant.rows.items())
            paces = {name: pace for name, pace in found if pace}
            self._on_machines = Work(columns, columns.table.header, paces=dict(paces.items()), timed_by=(columns,))
        return self._on_machines if self._on_machines and self._on_machines.is_timed else None

    def ask_about_unused(self) -> None:
        """Times that no job takes were meant for something."""
        own = self.sheets[0]
        for columns in self.sheets:
            filled = [
                each
                for each in columns.time_columns
                if each.cells and each is not columns.table.fields.get("fixed_time")
            ]
            is_idle = not columns.is_used or (not self.has_quantities and columns.paces)
            if filled and is_idle and not (self.is_refused or self.jobs.context.faults):
                idle = [each for each in filled if not columns.is_used or each.measure]
                labels = Answer("these are only labels", tuple(each.option(LABEL) for each in idle))
                rival = own.times.get(None) if columns is not own else None
                others = [rival.answer(each, is_introduced=True) for each in (None, JOBS["fixed_time"]) if rival]
                reason = (
                    "the jobs have their own, or are not listed"
                    if self.has_quantities or not columns.paces
                    else "the jobs have no quantities"
                )
                if idle:
                    idle[0].ask(
                        f"its times or rates ({idle[0].samples}) count for no job, as {reason}.", [labels, *others]
                    )


def _ignores_quantities(columns: WorkColumns) -> bool:
    """Whether the jobs' own times are all under a minute, or the same for any quantity of a product."""
    table, column = columns.table, columns.times[None]
    numbers = [number for cell in column.cells if (number := rough_number(cell)) and ":" not in str(cell)]
    if (
        0
        < max(numbers, default=0) * SECONDS_PER_UNIT[column.unit or table.context.settings.get("time_unit", "minute")]
        < 60
    ):
        return not column.units
    if "product" not in table.fields or "quantity" not in table.fields or "step" in table.fields:
        return False
    product = table.fields["product"]
    times, lots = (
        {(product.text(row), each.text(row)) for row in table.rows} for each in (column, table.fields["quantity"])
    )
    return len(times) == len(product.cells) < len(lots)


def by_place(times: dict[Place, float], plant: Plant, *, is_work: bool = True) -> Processing:
    """A time for any machine holds for those that have none of their own."""
    if None not in times:
        return times  # type: ignore[return-value]
    if len(times) == 1:
        return times[None]
    own = {place: time for place, time in times.items() if place is not None}
    rest = [name for name, machine in plant.machines.items() if name not in own and machine.get("stage") not in own]
    return (_on(times[None], rest, plant) if is_work else dict.fromkeys(rest, times[None])) | own


def _on(time: float, places: Sequence[str], plant: Plant) -> dict[str, float]:
    """A machine's own time is not divided by its speed later, so that is done here."""
    speeds = {place: plant.machines.get(place, {}).get("speed", 1) for place in places}
    return {place: time if speed == 1 else float(exact(time) / exact(speed)) for place, speed in speeds.items()}


def _only_on(
    processing: Processing, places: Sequence[str], plant: Plant, *, keeps_other_stages: bool
) -> dict[str, float]:
    if not isinstance(processing, dict):
        return _on(processing, places, plant)
    stage_of = {name: plant.machines[name].get("stage") for place in places for name in plant.machines_at(place)}
    kept = {}
    for name, stage in stage_of.items():
        if name in processing:
            kept[name] = processing[name]
        elif stage in processing:
            kept |= _on(processing[stage], [name], plant)
    if not kept:
        raise CellError(f"it is to run on {quoted(places[0])}, but has no time there. Give one, or another machine.")
    stages = {stage_of[name] for name in kept}
    others = (place for place in processing if plant.machines.get(place, {"stage": place}).get("stage") not in stages)
    return {place: processing[place] for place in others if keeps_other_stages} | kept


class ProductLists:
    """The products, families or jobs that each machine can make."""

    def __init__(self, plant: Plant) -> None:
        self._lists: dict[str, set[str] | None] = {}
        self._machines: dict[frozenset[str], list[str]] = {}
        self._table, self._items, self._ordered = plant.table, dict[str, None](), dict[str, None]()
        texts = plant.read("makes")
        for name in plant.machines if texts else ():
            text = texts.get(name, ANY)
            items = [text, *(each for item in read_list(text, Lookup(())) for each in (item, *item.split("/")))]
            self._lists[name] = None if text in (ANY, *DASHES) or means(text, "all") else set(map(loosely, items))
            self._items |= dict.fromkeys(items[1:])
        self._listed = set[str]().union(*filter(None, self._lists.values()))
        if self._listed and plant.stages and plant.table:
            column = plant.table.fields["makes"]
            column.ask(
                'with stages, list the pairs of "Product" and "Machine" in a sheet "Eligibility".',
                [column.answer(None)],
            )

    def machines_for(self, values: Record) -> list[str] | None:
        """None if any may run the job. Raises CellError."""
        if not self._listed:
            return None
        names = [values[key] for key in ("product", "family", "job") if key in values]
        self._ordered.update(dict.fromkeys(names))
        if (own := frozenset(self._listed.intersection(map(loosely, names)))) not in self._machines:
            self._machines[own] = [name for name, each in self._lists.items() if each is None or own & each]
        if not (machines := self._machines[own]):
            raise CellError(f"no machine lists {quoted(names[0])} among its products. Add it to one.")
        return machines if len(machines) < len(self._lists) else None

    def mind_spelling(self) -> None:
        if self._listed and self._table:
            ordered = set(map(loosely, self._ordered))
            unused = (item for item in self._items if loosely(item) not in ordered)
            self._table.context.mind_spelling(self._table.fields["makes"].place, self._ordered, unused)

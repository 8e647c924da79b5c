"""What an order says in money and in pieces, as the fields of its job: prices, sizes, lots and transfers."""

from collections.abc import Sequence
from fractions import Fraction

from cpsched.data.decimals import Exact, exact
from cpsched.limits import MAX_LOTS, MIN_POSITIVE
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.vocabulary import tokens
from cpsched.sheets.mapping.context import setting_answer
from cpsched.sheets.mapping.fields import Kind
from cpsched.sheets.mapping.looks import fits
from cpsched.sheets.mapping.table import Column
from cpsched.sheets.problems.machines import Plant, Record
from cpsched.sheets.problems.orders.quantities import Quantities, Quantity, converted, pieces_in
from cpsched.sheets.problems.orders.times import quantity_left
from cpsched.sheets.problems.orders.work import Work, WorkColumns

_USUAL_LOTS = 20  # more would slow the search, and gain little
_PRICES = ("rejection", "piece_value", "early_cost", "running_cost", "cost", "hourly_cost")
_BY_THE_PIECE = (
    "piece_value",
    "piece_size",
    "smallest_lot",
    "transfer_batch",
    "load_capacity",
    "component",
    "material",
)


class Terms:
    """Its methods raise CellError."""

    def __init__(self, plant: Plant, sheets: Sequence[WorkColumns]) -> None:
        """`sheets` are the jobs, and then their details."""
        self._plant, self._jobs, self._context = plant, sheets[0].table, sheets[0].table.context
        self._tables = [each.table for each in sheets]
        for columns in sheets if any(map(self._column, _BY_THE_PIECE)) else ():
            columns.read_quantities()
        self._flag, self._late = self._column("optional") or self._column("required"), self._column("late_cost")
        self._piece_value = self._column("piece_value")
        if self._flag and not (self._column("rejection") or self._piece_value):
            text = f"{self._flag.title} lets orders be declined, but no column says what that costs."
            self._jobs.need("rejection", text, [self._flag.answer(None, is_introduced=True)])
        for one, other in ((self._late, "weight"), (self._late, "rank"), (self._piece_value, "rejection")):
            if one and (rival := self._column(other)):
                text = f"both it and {rival.title} say how much an order counts. Which is only a label?"
                one.ask(
                    text,
                    [each.answer(None, is_introduced=True) for each in (rival, one)[:: 1 if one is self._late else -1]],
                )
        self._capacity = self._read_capacities()
        self._sizes = self._settle_sizes(self._capacity) if self._capacity else ""

    def _column(self, name: str) -> Column | None:
        found = (table.fields.get(name) for table in self._context.tables)
        return next((column for column in found if column and column.cells), None)

    def _read_capacities(self) -> Quantity | None:
        """Returns the first, in whose unit all loads are counted."""
        first = None
        if column := self._column("load_capacity"):
            quantities = Quantities(column)
            for name, row in self._plant.rows.items():
                if capacity := quantities.read(row):
                    first = first or capacity
                    try:
                        if (number := converted(capacity, first)) < MIN_POSITIVE:
                            raise CellError("0 is too small. Leave it empty for a machine that runs one job at a time.")
                        self._plant.machines[name]["capacity"] = float(number)
                    except CellError as error:
                        column.fault(row, str(error))
        return first

    def _settle_sizes(self, capacity: Quantity) -> str:
        """A quantity is the size for certain only if it is counted as the capacity is."""
        if self._context.is_saved:
            return "1"
        if self._column("size") or self._column("piece_size"):
            return "own"
        column, kinds = self._column("quantity") or self._column("open_quantity"), set[str | None]()
        if column and "sizes" not in self._context.settings:
            found = filter(None, map(Quantities(column).read, column.table.rows))
            kinds = {each.amount and each.amount.kind for each in found}
        if capacity.amount and kinds and kinds <= {capacity.amount.kind, *[None] * (capacity.amount.kind == "piece")}:
            return "quantity"
        free = (
            each for table in self._tables for each in table.columns if not each.field or each.field.name == "weight"
        )
        more = [
            each.answer(each.table.possible[name], is_introduced=True)
            for each in [each for each in free if each.cells and fits(Kind.QUANTITY, each.cells)][:3]
            for name in ("size", "piece_size")[: 2 if column else 1]
            if name in each.table.possible
        ]
        question, only = "what does a job take of it?", () if column else ("1",)
        return self._context.choose("sizes", capacity.column.place, question, only=only, more=more, leads=True)

    def add_to_job(self, job: Record, values: Record) -> None:
        """`job` has the fields that are stored as they are."""
        if self._late:
            job["weight"] = values.get("late_cost", 0)
        elif "late_cost" in self._context.settings:
            a_day = exact(self._context.settings["late_cost"]) * exact(job.get("weight", 1))
            job["weight"] = float(a_day * self._context.timeline.unit_seconds / 86400)
        if self._piece_value and "piece_value" in values:
            quantity = _quantity(values, "its value")
            pieces = quantity.number if "unit" in tokens(self._piece_value.heading) else pieces_in(quantity, None)
            job["rejection"] = float(exact(values["piece_value"]) * pieces)
        if self._flag:
            if values.get("required") or not values.get("optional", self._column("optional") is None):
                job.pop("rejection", None)
            elif "rejection" not in job and not self._context.questions:
                raise CellError("it may be declined, but nothing says what that costs. Give its value or penalty.")
        if not 1 <= job.get("lots", 1) <= MAX_LOTS:
            raise CellError(f"{job['lots']:,} lots will not do. Give 1 to {MAX_LOTS:,}.")
        if (smallest := values.get("smallest_lot")) and smallest.number:
            most = max(int(1 / _share(smallest, values, "its smallest lot")), 1)
            if most > _USUAL_LOTS and "lots" not in job:
                cure = 'For more, give a column "Max lots".'
                self._context.note(
                    f"{smallest.column.place}: an order is split into at most {_USUAL_LOTS} lots. {cure}"
                )
            job["lots"] = min(most, job.get("lots", _USUAL_LOTS))
        self._add_size(job, values)
        self.add_transfer(job, values.get("transfer_batch"), values)

    def add_to_operation(self, job: Record, record: Record, values: Record, machines: Record | float) -> None:
        """`record` is the job itself, or one of its steps."""
        if record is not job and ("size" in values or "piece_size" in values or self._sizes == "quantity"):
            self._add_size(record, values)
        if self._sizes in ("own", "quantity") and "size" not in record and "size" not in job:
            places = machines if isinstance(machines, dict) else self._plant.machines
            if any("capacity" in self._plant.machines[x] for at in places for x in self._plant.machines_at(at)):
                raise CellError("it can run in a load, but nothing says how much room it takes. Give its size.")

    def _add_size(self, record: Record, values: Record) -> None:
        size = values.get("size") or (quantity_left(values)[0] if self._sizes == "quantity" else None)
        if size is None and (each := values.get("piece_size")):
            size = each._replace(number=each.number * pieces_in(_quantity(values, "its size"), None))
        if size is not None:
            record["size"] = float(converted(size, self._capacity or size))

    def add_transfer(self, record: Record, batch: Quantity | None, values: Record) -> None:
        if batch and batch.number:
            record["transfer"] = float(min(_share(batch, values, "its transfer batch"), 1))
        if not MIN_POSITIVE <= record.get("transfer", 1) <= 1:
            raise CellError(f"a transfer share of {record['transfer']:g} will not do. Give one above 0, up to 100%.")

    def transfer_batches(self, steps: Sequence[Work]) -> list[Quantity | None]:
        """What each step receives at a time. A batch usually stands on the step that sends it."""
        batches: list[Quantity | None] = [each.values.get("transfer_batch") for each in steps]
        way = self._context.settings.get("transfer batches")
        if way is None and (last := batches[-1]) and last.number and not (batches[0] and batches[0].number):
            question = "a last step has one, and its first step none. Which does it mean?"
            way = self._context.choose("transfer batches", last.column.place, question)
        return [None, *(batches[1:] if way == "received" else batches[:-1])]

    def ask_about_lateness(self, jobs: Sequence[Record]) -> None:
        """Beside prices, a weight of 1 is money too: 1,440 a day, if times are in minutes."""
        context, price = self._context, next(filter(None, map(self._column, _PRICES)), None)
        price = price or next((x.columns[0] for x in context.tables if x.role == "changeover_costs"), None)
        is_dated = context.timeline.start is not None or context.timeline.unit is not None
        if not price or not is_dated or self._late or context.is_saved or "late_cost" in context.settings:
            return
        if all(job.get("due") is None for job in jobs) or not _adds_lateness_to_money(context.settings):
            return
        a_day = f"{86400 // context.timeline.unit_seconds}"
        if context.follows_conventions:
            cure = 'For another price, give a column or a setting "Cost a day late".'
            return context.note(f"beside the prices, a day late costs {a_day} times a job's weight. {cure}")
        answers = [
            setting_answer("so much, times a job's weight", "cost a day late", "100", is_example=True),
            setting_answer(f"1 for each {context.timeline.unit or 'minute'}", "cost a day late", a_day),
        ]
        labels = [price.answer(None, is_introduced=True)] if price.table.role != "changeover_costs" else []
        text = "the plan weighs this against lateness, which has no price. What does a day late cost?"
        price.ask(text, [*answers, *labels])


def _adds_lateness_to_money(settings: Record) -> bool:
    goal = settings.get("objective")
    return goal is None or (isinstance(goal, dict) and "weighted_tardiness" in goal and set(goal.values()) == {1})


def _quantity(values: Record, what: str) -> Quantity:
    if (quantity := quantity_left(values)[0]) is None:
        raise CellError(f"{what} goes by its quantity, but it has none. Give one.")
    return quantity


def _share(part: Quantity, values: Record, what: str) -> Exact:
    whole = _quantity(values, what)
    return Fraction(converted(part, whole)) / whole.number if whole.number else 1

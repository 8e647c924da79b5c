"""Stock, deliveries, and the bills that say what each job consumes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cpsched.data.decimals import Exact, exact
from cpsched.errors import quoted, suggestion
from cpsched.sheets.cells.names import Lookup, loosely, read_name
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Row, text_of
from cpsched.sheets.cells.units import amount, split_remark, split_usage
from cpsched.sheets.mapping import values
from cpsched.sheets.mapping.context import Context, samples
from cpsched.sheets.mapping.fields import JOBS, Kind
from cpsched.sheets.mapping.looks import fits, rough_number
from cpsched.sheets.mapping.rows import drop_totals, finished_rows
from cpsched.sheets.mapping.table import LABEL, Column, Table
from cpsched.sheets.problems.machines import Record
from cpsched.sheets.problems.orders.details import Details
from cpsched.sheets.problems.orders.jobs import JobReader
from cpsched.sheets.problems.orders.listing import Order
from cpsched.sheets.problems.orders.quantities import Quantities, Quantity, converted, pieces_in
from cpsched.sheets.problems.orders.times import quantity_left

_AMOUNTS = ("usage", "consumes", "produces")


@dataclass
class _Material:
    id: str
    first: Quantity | None = None
    """All of it is counted in the unit of this."""
    stock: Exact = 0
    deliveries: list[tuple[float, float]] = field(default_factory=list)
    has_source: bool = False

    def count(self, quantity: Quantity) -> Exact:
        """Raises CellError."""
        self.first = self.first or quantity
        if quantity.amount and quantity.amount.kind not in ("piece", "unit") and not self.first.amount:
            fault = f"it is in {quoted(quantity.amount.word)}, but {self.first.column.place} has no unit"
            raise CellError(f"{fault}. Give that one too.")
        return converted(quantity, self.first)


class _Line(NamedTuple):
    material: str
    quantity: Quantity
    meaning: str
    row: Row


class Materials:
    def __init__(self, sources: Sequence[Table], context: Context) -> None:
        """`sources` are the sheets of stock and of deliveries."""
        self._sources, self._context = sources, context
        columns = filter(None, (table.fields.get("material") for table in sources))
        self._listed = Lookup(read_name(text_of(cell)) for column in columns for cell in column.cells)
        self._materials: dict[str, _Material] = {}
        self._readers: dict[Column, Quantities] = {}
        self._taken: dict[tuple[int, str], tuple[Record, dict[str, Exact]]] = {}

    def claim_columns(self, table: Table) -> None:
        """Those that are named like a material, as "Resin (kg)". In rows for products they are for one piece."""
        is_by_job = table.role == "jobs" or "job" in table.fields
        for column in table.free_columns() if self._listed.names else ():
            usage, (rest, remark) = split_usage(column.heading), split_remark(column.heading)
            names = (usage[0],) if usage else (column.heading, rest) if amount(remark) else (column.heading,)
            if (name := next(filter(None, map(self._listed.get, names)), None)) and fits(Kind.QUANTITY, column.cells):
                table.claim(column, JOBS["consumes" if is_by_job and not usage else "usage"], name)

    def read(self, jobs: JobReader, bills: Sequence[Table]) -> list[Record]:
        """Adds what they consume and produce to the jobs."""
        own = [x for x in jobs.details if _has_amounts(x.table) or "component" in x.table.fields]
        is_in_jobs = _has_amounts(jobs.table) or "component" in jobs.table.fields
        tables = [*bills, *(each.table for each in own), *[jobs.table] * is_in_jobs]
        if not self._context.is_saved and not (tables and all(map(_is_a_bill, tables))):
            return self._leave_out(
                [] if tables else self._sources, 'no job consumes it. Say so in a sheet "Bill of materials".'
            )
        for table in self._sources:
            self._read_source(table)
        sheets = [*own, *(Details(table, jobs.plant, jobs.keys, has_steps=False) for table in bills)]
        for order in (x for x in jobs.orders.values() if x.last and x.rows[0][0] not in jobs.table.faulty_rows):
            found = [(each.table, each.all_rows(order.values)) for each in sheets]
            for table, rows in (*found, *[(jobs.table, order.rows)] * is_in_jobs):
                for line in (line for row in rows if row[0] not in table.left_out for line in self._lines(table, row)):
                    self._add(jobs, order, line)
        consumed = {name for (_, meaning), (_, each) in self._taken.items() if meaning == "consumes" for name in each}
        self._add_products(jobs, Lookup(consumed))
        for sheet in sheets[len(own) :]:
            self._mind_missing(jobs, sheet)
        return self._conclude(tables)

    def _leave_out(self, tables: Sequence[Table], reason: str) -> list[Record]:
        columns = (x for table in self._context.tables if table.role in ("jobs", "products") for x in table.columns)
        naming = (x for x in columns if any(self._listed.get(text_of(cell)) for cell in x.cells[:100]))
        answers = [column.answer(JOBS["component"], is_introduced=True) for column in naming]
        for table in tables:
            for column in table.columns:
                column.field, column.use = None, LABEL
            if "other columns" not in self._context.settings:
                self._context.ask(table.place, reason, [*answers[:3], *table.ignoring()])
        return []

    def _material(self, name: str) -> _Material:
        key = name if self._context.is_saved else loosely(name)
        return self._materials.get(key) or self._materials.setdefault(key, _Material(name))

    def _quantity(self, column: Column, row: Row) -> Quantity | None:
        if column not in self._readers:
            self._readers[column] = Quantities(
                column, is_per_piece=column.field is not None and column.field.name == "usage"
            )
        return self._readers[column].read(row)

    def _read_source(self, table: Table) -> None:
        fields = table.fields
        amounts = "stock" if table.role == "stock" else "open_quantity" if "open_quantity" in fields else "quantity"
        if not all(map(table.need, ("material", amounts, *["arrival"] * (table.role == "deliveries")))):
            return
        drop_totals(table, fields["material"])
        table.drop(finished_rows(table))
        for row in table.rows:
            if (name := fields["material"].require(row, "the material")) is None:
                continue
            material, quantity = self._material(name), self._quantity(fields[amounts], row)
            material.has_source = True
            time = None if table.role == "stock" else fields["arrival"].require(row, "when it arrives")
            try:
                number = material.count(quantity) if quantity else 0
            except CellError as error:
                fields[amounts].fault(row, str(error))
                continue
            if table.role == "stock":  # rows for several stores or batches add up
                material.stock += number
            elif time is None or quantity is None:
                if row[0] not in table.faulty_rows:
                    fields["material"].fault(
                        row, "its delivery needs a date and a quantity. Give both, or delete the row."
                    )
            elif time >= 0 or self._is_still_to_come(fields["arrival"], row):
                material.deliveries.append((max(time, 0), float(number)))

    def _is_still_to_come(self, column: Column, row: Row) -> bool:
        question = f"some deliveries are before the start, as in row {row[0]}. What about them?"
        if self._context.choose("past deliveries", column.place, question) == "in stock":
            column.table.left_out[row[0]] = "delivered before the start"
        return row[0] not in column.table.left_out

    def _lines(self, table: Table, row: Row) -> Iterator[_Line]:
        named = (
            table.fields["component"].read(row, values.name)
            if "component" in table.fields and (self._context.is_saved or table.text(row, "component"))
            else None
        )
        for meaning in _AMOUNTS:
            for name, column in ((named, table.fields.get(meaning)), *table.by_place.get(meaning, {}).items()):
                if column and (quantity := self._quantity(column, row)):
                    if name is None:
                        table.fields["component"].fault(row, "it is empty. Give the material.")
                    elif meaning == "usage" and table.role == "bill" and (base := table.get(row, "base_quantity")):
                        yield _Line(name, quantity._replace(number=quantity.number / exact(base)), meaning, row)
                    else:
                        yield _Line(name, quantity, meaning, row)
        if named and not any(table.text(row, meaning) for meaning in _AMOUNTS):
            table.fields["component"].fault(row, "nothing says how much of it is needed. Give the quantity, or 0.")

    def _add(self, jobs: JobReader, order: Order, line: _Line) -> None:
        table, material = line.quantity.column.table, self._material(line.material)
        meaning, owner = "produces" if line.meaning == "produces" else "consumes", None
        ends, said = order.last if meaning == "produces" else order.first, order.values
        try:
            if step := table.text(line.row, "step"):
                found = [x for x in order.operations if _step_key(x["values"].get("step", "")) == _step_key(step)]
                if not found and _finished_steps(jobs, order).get(_step_key(step)):
                    return
                if not found:
                    raise CellError(
                        f"job {quoted(ends[0]['id'])} has no step {quoted(step)}. Correct it, or leave it empty."
                    )
                owner, said = found[0]["record"], found[0]["values"]
            elif meaning == "consumes" and _has_begun(jobs, order):
                return
            elif ends[1:]:
                raise CellError(
                    f'{quoted(ends[0]["id"])} runs side by side with other steps. Give the "Step" that needs it.'
                )
            number, (quantity, share) = material.count(line.quantity), quantity_left(said)
            if line.meaning == "usage" and quantity is None:
                raise CellError(f"it is for one piece, but job {quoted(ends[0]['id'])} has no quantity. Give it one.")
            number *= pieces_in(quantity, None) if quantity and line.meaning == "usage" else share
        except CellError as error:
            return None if line.row[0] in table.faulty_rows else line.quantity.column.fault(line.row, str(error))
        owner = owner or ends[0]
        amounts = self._taken.setdefault((id(owner), meaning), (owner, {}))[1]
        # Elsewhere than in a bill, several rows are for several machines.
        before = amounts.get(material.id, 0)
        amounts[material.id] = before + number if table.role == "bill" else max(before, number)
        material.has_source |= meaning == "produces"

    def _add_products(self, jobs: JobReader, consumed: Lookup) -> None:
        """An order for something that others consume adds its quantity to the stock."""
        for order in jobs.orders.values():
            is_sound = order.last and order.rows[0][0] not in jobs.table.faulty_rows
            if is_sound and (name := consumed.get(order.values.get("product", ""))):
                if (id(order.last[0]), "produces") in self._taken:
                    continue
                try:
                    if (quantity := quantity_left(order.values)[0]) is None or order.last[1:]:
                        raise CellError(f'others consume its {quoted(name)}. Give it a "Quantity", and one last step.')
                    made = {name: self._material(name).count(quantity)}
                    self._taken[id(order.last[0]), "produces"], self._material(name).has_source = (
                        (order.last[0], made),
                        True,
                    )
                except CellError as error:
                    jobs.key.fault(order.rows[0], str(error))

    def _mind_missing(self, jobs: JobReader, sheet: Details) -> None:
        """A product without rows needs nothing, unless the bill may have it under another name."""
        sheet.conclude()
        products = (order.values.get("product") for order in jobs.orders.values() if order.last)
        missing = dict.fromkeys(x for x in products if x and sheet.kind == "product" and not sheet.names.get(x))
        if missing and (strangers := sheet.strangers):
            text = f"it has no row for {samples(missing)}, but has for {samples(strangers)}, which nobody ordered."
            self._context.choose("missing products", sheet.table.place, text)

    def _count_unused(self, used: set[str]) -> None:
        """A delivery of something that is not even in stock may be misspelt."""
        stocked = set[str]()
        for table in self._sources if not self._context.questions else ():
            for row in table.rows:
                name = self._material(table.get(row, "material")).id
                stocked.update([name] * (table.role == "stock"))
                if name in used:
                    continue
                table.left_out[row[0]] = "a material that no job consumes"
                if stocked and name not in stocked and not self._context.questions:
                    text = f"{quoted(name)} is in no bill, and not in stock. {suggestion(name, sorted(used))}"
                    self._context.choose("near names", table.place_of(row, table.fields["material"]), text)
            self._context.mind_spelling(table.place, sorted(used), sorted(stocked - used))

    def _conclude(self, tables: Sequence[Table]) -> list[Record]:
        used = {name for _, amounts in self._taken.values() for name in amounts}
        kept = [each for each in self._materials.values() if each.id in used or self._context.is_saved]
        if self._context.faults:  # a question would hold them back
            return []
        self._count_unused({each.id for each in kept})
        if missing := [each.id for each in kept if not each.has_source]:
            text = f"no stock, delivery or job gives {samples(missing)}. Add the stock, or say how much there is."
            if self._context.choose("missing materials", tables[0].place, text, more=tables[0].ignoring()) == "plenty":
                kept = [each for each in kept if each.has_source]
        names = {each.id for each in kept}
        for (_, meaning), (owner, amounts) in self._taken.items():
            owner[meaning] = {name: float(number) for name, number in amounts.items() if name in names} or None
        return [{"id": each.id, "stock": float(each.stock), "deliveries": each.deliveries} for each in kept]


def _has_amounts(table: Table) -> bool:
    return any(table.column_of(meaning) for meaning in _AMOUNTS)


def _is_a_bill(table: Table) -> bool:
    """Asks for what it lacks."""
    if not _has_amounts(table):
        free = [x for x in table.columns if not x.field or x.field.name == "quantity"]
        free = [each for each in free if each.cells and fits(Kind.QUANTITY, each.cells)]
        whole = [x.answer(JOBS["consumes"], is_introduced=True) for x in free[:3] if "consumes" in table.possible]
        labels = [x.answer(None, is_introduced=True) for x in table.all("component") if table.role != "bill"]
        return table.need("usage", more=[*whole, *labels])
    return table.fields.keys().isdisjoint(_AMOUNTS) or table.need("component")


def _step_key(step: str) -> object:
    return loosely(step) if (number := rough_number(step)) is None else number


def _finished_steps(jobs: JobReader, order: Order) -> dict[object, bool]:
    """For each step in the order's own rows, whether nothing of it is left to do."""
    routes = [
        (each.table, each.all_rows(order.values)) for each in jobs.details if each.is_route and each.kind == "job"
    ]
    steps: dict[object, bool] = {}
    for table, rows in (*routes, (jobs.table, order.listed)):
        for row in rows:
            if step := table.text(row, "step"):
                steps[_step_key(step)] = steps.get(_step_key(step), True) and row[0] in table.left_out
    return steps


def _has_begun(jobs: JobReader, order: Order) -> bool:
    steps = _finished_steps(jobs, order)
    return bool(steps) and steps[min(steps, key=lambda step: step if isinstance(step, float) else 0)]

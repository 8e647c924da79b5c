"""Rules that name jobs: predecessors, and work that is fixed."""

import re

from cpsched.errors import quoted, suggestion
from cpsched.sheets.cells.names import Lookup, read_list
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import DASHES, Cell, Row, text_of
from cpsched.sheets.cells.vocabulary import means
from cpsched.sheets.mapping import values
from cpsched.sheets.mapping.table import Column, Table
from cpsched.sheets.problems.machines import Plant, Record, stored_values
from cpsched.sheets.problems.orders.listing import Order

_OTHER_SEPARATORS = re.compile(r"\s*[/|&+]\s*|\s+(?:and\s+)?")
_FINISHED = Order([])


class Links:
    def __init__(self, orders: dict[str, Order]) -> None:
        self._orders, self._names = orders, Lookup(orders)

    def _order(self, column: Column, name: str) -> Order:
        if (found := self._names.get(name)) is not None:
            return self._orders[found]
        context = column.context
        if "missing jobs" not in context.settings and "missing jobs" not in context.questions:
            near = suggestion(name, self._orders)
            text = (
                f"there is no job {quoted(name)}. {near if near.startswith('Did') else 'Add it, if it is still to do.'}"
            )
            context.choose(
                "missing jobs", column.place, text, more=[column.answer(None)] * (column.table.role == "jobs")
            )
        return _FINISHED

    def _named(self, column: Column, cell: Cell) -> Order:
        return self._order(column, values.name(column, cell))

    def _listed(self, column: Column, cell: Cell) -> list[tuple[Order, float | None]]:
        """The orders of "A-1, A-2 + 2 h", each with its lag."""
        text = text_of(cell)
        is_none = text in (*DASHES, "0") or (means(text, "nothing") and not text.startswith('"'))
        if is_none and self._names.get(text) is None:
            return []
        links: list[tuple[Order, float | None]] = []
        for item in read_list(text, self._names):
            name, _, lag = (part.strip() for part in item.rpartition("+"))
            parts = _OTHER_SEPARATORS.split(item)
            if item not in self._orders and all(map(self._names.get, parts)):
                links += [(self._order(column, part), None) for part in parts]
            elif item not in self._orders and self._names.get(name):
                links.append((self._order(column, name), values.length(column, lag)))
            else:
                links.append((self._order(column, item), None))
        return links

    def _add(self, column: Column, row: Row, order: Order) -> None:
        usual, waits = column.table.get(row, "lag"), column.field is not None and column.field.name == "after"
        for other, own in column.read(row, self._listed) or ():
            before, after = (other, order) if waits else (order, other)
            lag = usual if own is None else own
            for job in after.first:
                links = job.setdefault("after", [])
                new = (each["id"] if lag is None else {"job": each["id"], "lag": lag} for each in before.last)
                links += [link for link in new if column.context.is_saved or link not in links]

    def read_columns(self, table: Table) -> None:
        for column in (*table.all("after"), *table.all("successor")):
            for order in self._orders.values():
                for row in order.rows:
                    self._add(column, row, order)

    def read_predecessors(self, table: Table) -> None:
        for row in table.rows if table.need("after") and table.need("job") else ():
            if order := table.fields["job"].require(row, "the job", self._named):
                for column in table.all("after"):
                    self._add(column, row, order)

    def read_fixed(self, table: Table, plant: Plant) -> list[Record]:
        machines, fixed = Lookup(plant.machines), []

        def machine(column: Column, cell: Cell) -> str:
            if (found := machines.get(name := values.name(column, cell))) is None:
                raise CellError(f"there is no machine {quoted(name)}. {suggestion(name, plant.machines)}")
            return found

        for row in table.rows if table.need("job") and table.need("machine") else ():
            record, order = stored_values(table, row), table.fields["job"].require(row, "the job", self._named)
            record["machine"] = table.fields["machine"].require(row, "the machine", machine)
            if order and not order.last:
                table.left_out[row[0]] = "for a finished job"
            elif record.get("start", 0) < 0:
                table.fields["fixed_start"].fault(row, "it is before the plan starts. Move one of them.")
            elif order and order.first != order.last:
                table.fields["job"].fault(
                    row, 'its steps run side by side. Give the step a "Fixed start" in its own row.'
                )
            elif order:
                fixed.append(record | {"job": order.last[0]["id"]})
        return fixed

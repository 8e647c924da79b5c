"""What a plan decides besides machines and times, to cells and back: loads, modes, lots, people and overtime."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from cpsched.data.fields import plain
from cpsched.data.problem import Problem
from cpsched.data.result import Operation, Purchase
from cpsched.errors import quoted, suggestion
from cpsched.limits import MAX_LOTS, MAX_UNITS
from cpsched.sheets.cells.names import Lookup, read_list, write_list
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import DASHES, Cell, Row, text_of
from cpsched.sheets.mapping import moments, values
from cpsched.sheets.mapping.context import Convert
from cpsched.sheets.mapping.table import Column, Table
from cpsched.sheets.plans.columns import Columns
from cpsched.sheets.plans.fields import OVERTIME, RESOURCES

_UNITS = re.compile(r"([0-9]{1,9}) ?[×x*] ?(.+)", re.DOTALL)
_LOTS = re.compile(r"([0-9]{1,6})(?: ?(?:-|–|to) ?([0-9]{1,6}))?")
_TIME = r"[-+0-9:./eT ]{1,40}?"
_PURCHASE = re.compile(rf"(.+): ({_TIME}) to ({_TIME})(?: \(calendar ([1-9][0-9]{{0,5}})\))?", re.DOTALL)


def decision_columns(columns: Columns) -> list[tuple[str, list[Cell]]]:
    ops = [run.op for run in columns.view.runs]
    return [
        ("Load", [op.load or "" for op in ops]),
        ("Mode", [op.mode or "" for op in ops]),
        ("Lots", [", ".join(map(str, op.lots or ())) for op in ops]),
        ("Share", ["" if op.lots or op.share is None else op.share for op in ops]),
        (RESOURCES, [resources_text(op.resources) for op in ops]),
        ("Leaves", columns.when(op.leave if op.leave != op.end else None for op in ops)),
        (OVERTIME, _overtime_cells(columns, ops)),
    ]


def resources_text(resources: Mapping[str, int] | None) -> str:
    items = (resources or {}).items()
    return write_list([name if n == 1 and name[0].isalpha() else f"{n} × {name}" for name, n in items], ())


def _overtime_cells(columns: Columns, ops: list[Operation]) -> list[Cell]:
    """A span stands on each row that works in it, so it stays bought for as long as one of them stays."""
    rows: dict[str, list[int]] = {}
    for row, op in enumerate(ops):
        rows.setdefault(op.machine, []).append(row)
    texts: list[list[str]] = [[] for _ in ops]
    for each in columns.view.result.overtime if ops else ():
        edges, own = (each.from_, each.to), rows.get(each.machine, [0])
        cells = columns.when(edges) if all(map(columns.is_shown_exactly, edges)) else edges
        begin, end = (str(plain(x)) if isinstance(x, float | int) else str(x).removesuffix(":00") for x in cells)
        text = f"{each.machine}: {begin} to {end}" + (f" (calendar {each.calendar})" if each.calendar else "")
        within = [
            row for row in own if (ops[row].setup_start or ops[row].start) < each.to and ops[row].end > each.from_
        ]
        for row in within or own[:1]:
            texts[row].append(text)
    return [write_list(each, ()) for each in texts]


class Decisions:
    """A column counts only where the problem has such a choice. Elsewhere, "Mode" or "Load" is somebody's own."""

    def __init__(self, table: Table, problem: Problem, of_number: Callable[[float], float]) -> None:
        """`of_number` turns one of the plan's times into the problem's."""
        self._table, self._of_number = table, of_number
        self._resources, self._machines = (Lookup(x.id for x in each) for each in (problem.resources, problem.machines))
        readers: dict[str, tuple[Convert, object]] = {
            "load": (_ordinal, any(machine.capacity for machine in problem.machines)),
            "mode": (_ordinal, problem.uses("modes")),
            "lots": (_lots, problem.uses("lots")),
            "share": (values.number, problem.uses("lots")),
            "resources": (self._taken, problem.has_choices or any(each.mount for each in problem.resources)),
        }
        self._readers = {name: read for name, (read, is_open) in readers.items() if is_open and name in table.fields}

    def of(self, row: Row) -> dict[str, Any]:
        return {name: self._table.fields[name].read(row, read) for name, read in self._readers.items()}

    def overtime(self) -> list[Purchase]:
        column = self._table.fields.get("overtime")
        found = (column.read(row, self._purchases) or () for row in self._table.rows) if column else ()
        return list(dict.fromkeys(each for listed in found for each in listed))

    def _taken(self, column: Column, cell: Cell) -> dict[str, int] | None:
        taken = {}
        for item in read_list(text_of(cell), Lookup(())) if cell not in DASHES else ():
            counted = _UNITS.fullmatch(item)
            units, name = (int(counted[1]), counted[2]) if counted and self._resources.get(counted[2]) else (1, item)
            if (found := self._resources.get(name)) is None:
                raise CellError(f"there is no person or tool {quoted(name)}. {suggestion(name, self._resources.names)}")
            taken[found] = units
        return taken or None

    def _purchases(self, column: Column, cell: Cell) -> list[Purchase]:
        purchases = []
        for item in read_list(text_of(cell), Lookup(())) if cell not in DASHES else ():
            parts = _PURCHASE.fullmatch(item) if len(item) < 1200 else None
            times = [self._time(column, text) for text in parts.group(2, 3)] if parts else [None]
            if parts is None or times[0] is None or times[1] is None:
                raise CellError(
                    f'{quoted(item)} will not do. Write it like "Line 1: 2027-03-06 06:00 to 2027-03-06 14:00".'
                )
            machine, calendar = self._machines.get(parts[1]) or parts[1][:1000], int(parts[4]) if parts[4] else None
            purchases.append(Purchase(machine=machine, from_=times[0], to=times[1], calendar=calendar))
        return purchases

    def _time(self, column: Column, text: str) -> float | None:
        if (number := values.bare_number(column, text)) is None:
            return moments.moment(column, text)
        return self._of_number(number) if abs(number) < float("inf") else None


def _ordinal(column: Column, cell: Cell) -> int | None:
    if (number := values.count(column, cell)) is not None and not 1 <= number <= MAX_UNITS:
        raise CellError(f"{quoted(text_of(cell))} will not do. Count 1, 2, 3.")
    return number


def _lots(column: Column, cell: Cell) -> tuple[int, ...] | None:
    numbers: list[int] = []
    for item in read_list(text_of(cell), Lookup(())) if cell not in DASHES else ():
        parts = _LOTS.fullmatch(item)
        first, last = (int(parts[1]), int(parts[2] or parts[1])) if parts else (0, 0)
        if not 1 <= first <= last <= MAX_LOTS or len(numbers) > MAX_LOTS:
            raise CellError(f'{quoted(text_of(cell))} will not do. List the lots like "1, 2" or "3 to 6".')
        numbers += range(first, last + 1)
    return tuple(numbers) or None

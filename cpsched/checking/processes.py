"""The checks of loads, attached setups, overlapping steps and material."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cpsched.checking.open_hours import OpenHours
from cpsched.checking.run_lists import Floats, Ints
from cpsched.data.decimals import exact_number
from cpsched.data.rules import Material
from cpsched.errors import quoted

if TYPE_CHECKING:
    from cpsched.checking.checker import Check

_QUANTITY_NOISE = 1e-12  # of all that is moved of a material


def check_loads(check: "Check") -> None:
    lists = check.lists
    for rows in lists.loads():
        machine, tasks = lists.machine_of[rows[0]], [*map(lists.task, rows)]
        first, length = tasks[0], check.lengths[rows[0]]
        if (size := sum(task.size for task in tasks)) > exact_number(machine.capacity or 0):
            check.flag_row(
                "capacity", rows[0], f"its load holds {float(size):.12g}, but only {machine.capacity:.12g} fit."
            )
        for row, task in zip(rows, tasks, strict=True):
            if task.max_processing is not None and check.precedes(task.max_processing, length):
                fault = f"its load lasts {length:.12g}, but it may stay for only {task.max_processing:.12g}."
                check.flag_row("max_processing", row, fault)
            tables = (
                each
                for each in lists.tables[machine.id]
                if each.key(task.job, task.own) != each.key(first.job, first.own)
            )
            if task.family != first.family:
                check.flag_row("load", row, f"it shares a load with job {quoted(first.job.id)}, of another family.")
            elif table := next(tables, None):
                what = f"whose {quoted(table.by)} differs" if table.by else "which has another setup"
                check.flag_row("load", row, f"it shares a load with job {quoted(first.job.id)}, {what}.")
            if check.differs(check.starts[row], check.starts[rows[0]]):
                check.flag_start("load", row, f"but its load starts at {check.when(check.starts[rows[0]])}")


def check_attachment(check: "Check", setup_ends: Floats) -> None:
    starts, setups = check.starts, check.setups
    apart = check.precedes(setup_ends, starts) | check.differs(setup_ends - check.setup_starts, setups)
    for row in np.flatnonzero((setups > 0) & apart & ~check.precedes(starts, setup_ends)).tolist():
        start, set_up, setup, length = (float(each[row]) for each in (starts, setup_ends, setups, check.lengths))
        conditions, slack = check.conditions_of(row), check.tolerance(start + length)
        if not conditions.pauses and conditions.unbroken_start(start, setup, length, slack) is None:
            check.flag_start("calendar_end", row, "but no stretch from then on is long enough for it and its setup")
        elif any(_open_time(hours, set_up, start) > 2 * slack for hours in (conditions.setup_hours, conditions.hours)):
            check.flag_start("attached", row, f"but its setup is over at {check.when(set_up)}, and must end just then")
        elif not conditions.pauses:
            check.flag_start("pauses", row, "but may not pause, and time closes after its setup has begun")


def _open_time(hours: OpenHours | None, begin: float, end: float) -> float:
    return float(hours.worked(end) - hours.worked(begin)) if hours else end - begin


def check_transfers(check: "Check", before: Ints, least: Floats) -> dict[int, float]:
    """`before` has the row of each row's step before. Returns when the first share reaches each overlapping row."""
    lists, passed = check.lists, {}
    for row, other in ((row, other) for row, other in enumerate(before.tolist()) if other >= 0):
        if (share := float(lists.task(row).transfer(lists.machine_of[other], lists.machine_of[row]))) < 1:
            start, end, work = float(check.starts[other]), float(check.ends[other]), share * check.lengths[other]
            hours, slack = check.conditions_of(other).hours, check.tolerance(end)
            passed[row] = min(end, hours.finish(start, work, slack) if hours else start + work)
            own_start, limit = float(check.starts[row]), end + least[row]
            ahead = _open_time(check.conditions_of(row).hours, own_start, limit) - (1 - share) * check.lengths[row]
            if ahead > slack and not check.precedes(own_start, passed[row] + least[row]):
                check.flag_start(
                    "transfer", row, f"and would need its last parts before they come at {check.when(limit)}"
                )
    return passed


class StockMove(NamedTuple):
    time: float
    row: int  # -1 for a delivery
    change: float
    level: float  # just after it


def stock_levels(check: "Check") -> Iterator[tuple[Material, list[StockMove]]]:
    """Each material that the plan moves. At one moment, all that comes counts before all that is taken."""
    lists, taken_by = check.lists, (check.starts + check.tolerance(check.starts)).tolist()
    moves: dict[str, list[tuple[float, bool, int, float, float]]] = defaultdict(list)  # the first three order them
    for row, (start, end) in enumerate(zip(check.starts.tolist(), check.ends.tolist(), strict=True)):
        consumed, produced = lists.material(row)
        for name, amount in consumed.items():
            moves[name].append((taken_by[row], True, row, start, -float(amount)))
        for name, amount in produced.items():
            moves[name].append((end, False, row, end, float(amount)))
    for material in (each for each in check.problem.materials if each.id in moves):
        deliveries = ((time, False, -1, time, amount) for time, amount in material.deliveries)
        *_, rows, times, changes = zip(*sorted([*moves[material.id], *deliveries]), strict=True)
        levels = np.cumsum([material.stock, *changes])[1:]
        levels[np.abs(levels) <= _QUANTITY_NOISE * (material.stock + np.abs(changes).sum())] = 0
        yield material, [*map(StockMove, np.maximum.accumulate(times).tolist(), rows, changes, levels.tolist())]


def check_materials(check: "Check") -> None:
    """Each material that runs short is flagged once, on the first operation that finds too little."""
    for material, moves in stock_levels(check):
        if first := next((move for move in moves if move.level < 0), None):
            row, lacks, most = first.row, -first.level, -min(move.level for move in moves)
            fault = f"it starts at {check.when(check.starts[row])}, and {quoted(material.id)} is short by {lacks:.9g}"
            worse = f", and later by as much as {most:.9g}" if f"{most:.9g}" != f"{lacks:.9g}" else ""
            check.flag("material", check.lists.jobs[row].id, check.lists.machine_of[row].id, f"{fault}{worse}.")

"""The ways to do one operation, each with its own times, needs and cost."""

from collections.abc import Sequence
from dataclasses import replace

from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.problems.machines import Record
from cpsched.sheets.problems.orders.details import Details
from cpsched.sheets.problems.orders.merging import OF_A_MODE, combined
from cpsched.sheets.problems.orders.times import Processing, Timer
from cpsched.sheets.problems.orders.work import Work


def add_modes(
    record: Record, work: Work, timer: Timer, sheets: Sequence[Details], *, is_step: bool
) -> Processing | None:
    """Returns an entry for every place where any of them can run; None if one has no time. Raises CellError."""
    is_own_sheet, needs = work.modes[0].columns.table.role == "modes", work.values.get("needs", {}).keys()
    # An order that names one of its product's tools is made with that one.
    named = [each for each in work.modes if not is_own_sheet and needs & each.values.get("needs", {}).keys()]
    modes, faults = list[Record](), list[CellError]()
    for mode in named or work.modes:
        tools = (x.work(name, {}) for x in sheets if x.kind == "tool" and (name := x.name_for(mode.values)))
        own = [mode, *filter(None, tools)]
        said = [work, *own] if work.is_timed and not is_own_sheet else [*own, work]
        said = [replace(each, values={x: y for x, y in each.values.items() if x not in OF_A_MODE}) for each in said]
        try:
            if (processing := timer.processing(combined(said), is_step=is_step)) is None:
                return None
            modes.append(
                {"processing": processing} | {x: mode.values[x] for x in ("needs", "cost") if x in mode.values}
            )
        except CellError as fault:  # it has no time on the order's machine
            faults.append(fault)
    if not modes:
        raise faults[0]
    record["modes"], places = modes, dict[str, float]()
    for each in modes:
        if not isinstance(each["processing"], dict):
            return float(each["processing"])
        places |= each["processing"]
    return places

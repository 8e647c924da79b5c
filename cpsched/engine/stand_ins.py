"""Lowers three rules to machines that each belong to one operation: unlimited machines, optional jobs and lots."""

from dataclasses import replace
from typing import Any

import numpy as np

from cpsched.data.calendars import OpenTime
from cpsched.data.problem import Machine
from cpsched.engine.layout import OPTION_COLUMNS, Layout
from cpsched.engine.task_options import OptionRows, Usage
from cpsched_heuristics.core.plant.tables import COMPLETION, LEFT_OUT, UNLIMITED
from cpsched_heuristics.core.records import Ints

_NOWHERE = Machine(id="none", unlimited=True)


def with_stand_ins(layout: Layout) -> Layout:
    """Each machine of the layout must be a kind of its own."""
    unlimited = any(machine.unlimited for machine in layout.machines)
    if not (unlimited or layout.optional or layout.problem.uses("lots")):
        return layout
    layout = _one_copy_each(layout) if unlimited else layout
    split = [layout.tasks[layout.numbers[job.id, 1]] for job in layout.problem.jobs if job.lots > 1]
    completions = len(layout.tasks) + np.arange(len(split))
    layout = replace(layout, tasks=[*layout.tasks, *split], completions=len(split))
    layout = _with_empty_options(layout, completions, COMPLETION)
    optional = np.flatnonzero([task.job.id in layout.optional for task in layout.tasks])
    layout = _with_empty_options(layout, optional, LEFT_OUT)
    return layout.only(np.lexsort((layout.options.kind, layout.options.operation)))


def _one_copy_each(layout: Layout) -> Layout:
    options, count = layout.options, len(layout.machines)
    here = np.array([machine.unlimited for machine in layout.machines])[options.kind]
    pairs, copy = np.unique(options.operation[here] * count + options.kind[here], return_inverse=True)
    kind = options.kind.copy()
    kind[here] = count + copy
    options = OptionRows(options.operation, kind, np.where(here, layout.time, options.work), options.at_speed & ~here)
    copies = [layout.machines[each] for each in (pairs % count).tolist()]
    return _with_machines(replace(layout, options=options), copies, UNLIMITED)


def _with_empty_options(layout: Layout, operations: Ints, kind: int) -> Layout:
    count, always = len(operations), OpenTime(())
    added = (operations, len(layout.machines) + np.arange(count), np.zeros(count), np.zeros(count, bool))
    options = OptionRows._make(map(np.append, layout.options, added))
    values = {"max_wait": np.inf, "pauses": True, "usage": len(layout.usages)}
    columns: dict[str, Any] = {
        name: np.pad(getattr(layout, name), (0, count), constant_values=values.get(name, 0)) for name in OPTION_COLUMNS
    }
    layout = replace(layout, options=options, usages=[*layout.usages, Usage([], always, always)], **columns)
    return _with_machines(layout, [_NOWHERE] * count, kind)


def _with_machines(layout: Layout, added: list[Machine], kind: int) -> Layout:
    machines, stand_ins = (*layout.machines, *added), layout.stand_ins + (kind,) * len(added)
    return replace(layout, machines=machines, kinds=machines, kind_of=np.arange(len(machines)), stand_ins=stand_ins)

"""Materials and the sizes of loads, in whole numbers."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from cpsched.data.decimals import Exact, exact_number, fraction_gcd
from cpsched.engine.layout import Layout, numbered
from cpsched.engine.ticks import UP, Ticks
from cpsched_heuristics.core.plant.tables import DELIVERY, FLOW, MATERIAL, ranges
from cpsched_heuristics.core.records import Table, table

_MOST = 2**44  # of one material, so that all of them together still fit


def _unit(amounts: Sequence[Exact]) -> Fraction:
    """If it cannot divide them all, needs round down and supplies up, so that bounds stay true."""
    unit = fraction_gcd(amounts) or Fraction(1)
    return max(unit, Fraction(sum(amounts)) / _MOST)


def fill_loads(layout: Layout, operations: Table, machines: Table, ticks: Ticks) -> None:
    capacities = [exact_number(machine.capacity or 0) for machine in layout.machines]
    if any(capacities):
        sizes = [task.size for task in layout.tasks]
        unit = _unit([*{*sizes, *capacities}])
        operations.bulk, machines.capacity = [each // unit for each in sizes], [-(-each // unit) for each in capacities]
        limits = np.array([task.max_processing for task in layout.tasks], float)
        operations.max_time = ticks.of(np.nan_to_num(limits, nan=np.inf, posinf=np.inf), UP)


def materials_of(layout: Layout, operations: Table, ticks: Ticks) -> dict[str, Table]:
    """Fields of a Plant. It also points the operations at their flows."""
    stated, numbers = layout.problem.materials, numbered(each.id for each in layout.problem.materials)
    if not stated:
        return {}
    flows, lasts = [], set(layout.last_steps.tolist())
    for operation, task in enumerate(layout.steps):
        consumed, produced = task.material(operation in lasts)
        flows += [
            (operation, numbers[name], consumed.get(name, 0), produced.get(name, 0)) for name in consumed | produced
        ]
    supplies = [
        sorted((time, exact_number(amount)) for time, amount in ((0, each.stock), *each.deliveries)) for each in stated
    ]
    taken, amounts = [list[Exact]() for _ in stated], [[amount for _, amount in each] for each in supplies]
    for _, material, used, made in flows:
        taken[material] += [used] * bool(used)
        amounts[material] += used, made
    units = [*map(_unit, amounts)]

    materials, rows = table(len(stated), MATERIAL), table(len(flows), FLOW)
    materials.usual = [max(1, sum(each) / unit // max(1, len(each))) for each, unit in zip(taken, units, strict=True)]
    materials.end_delivery = np.cumsum([*map(len, supplies)])
    materials.first_delivery[1:] = materials.end_delivery[:-1]
    deliveries = table(int(materials.end_delivery[-1]), DELIVERY)
    deliveries.time = ticks.of([time for each in supplies for time, _ in each])
    deliveries.amount = [
        math.ceil(amount / unit) for each, unit in zip(supplies, units, strict=True) for _, amount in each
    ]
    rows[:] = [(used // units[each], math.ceil(made / units[each]), each) for _, each, used, made in flows]
    operations.first_flow, operations.end_flow = ranges(np.array([row[0] for row in flows], int), len(operations))
    return {"materials": materials, "deliveries": deliveries, "flows": rows}

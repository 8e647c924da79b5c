"""A material is a cumulative constraint: what is taken is held for ever, and what is to come is held until then."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
from ortools.sat.python.cp_model import IntervalVar

from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.tasks import Task
from cpsched.models.interval.formulation.variables import Expression, Variables

Flow = tuple[Task, int, int]  # with what it consumes and produces


def add_materials(variables: Variables, scope: Scope, tasks: Iterable[Task]) -> list[Expression]:
    """In a soft scope, it returns what the shortages cost."""
    flows, violations = defaultdict(list), []
    for task in tasks if len(scope.facts.plant.materials) else ():
        for material, consumed, produced in scope.facts.flows(task.number):
            flows[material].append((task, consumed, produced))
    inside = np.array([*scope.ways] if flows else [], np.int64)
    for material, own in flows.items():
        begin, end = min(task.earliest for task, *_ in own), max(task.latest for task, *_ in own) + 1
        times, levels = scope.placed.stock(material, inside)
        first, last = np.searchsorted(times, [begin, end], side="right") - 1
        edges = [begin, *times[first + 1 : last + 1].tolist(), end, end + 1]
        steps = [*levels[first : last + 1].tolist(), int(levels[last:].min())]
        most_short = sum(consumed for _, consumed, _ in own) - min(steps)
        if most_short <= 0:
            continue
        top = max(0, *steps)
        capacity: Expression = top + sum(produced for *_, produced in own)
        holds = [
            (variables.cp.new_fixed_size_interval_var(since, until - since, ""), top - level)
            for since, until, level in zip(edges, edges[1:], steps, strict=False)
            if since < until and level < top
        ]
        holds += _holds(variables, own, begin, end + 1)
        if scope.soft:
            times, levels = scope.placed.stock(material, inside[:0])
            hint = max(0, -int(levels[np.searchsorted(times, begin, side="right") - 1 :].min()))
            short = variables.integer(0, most_short, hint)
            violations.append(_price(variables, scope, material, short))
            capacity += short
        variables.cp.add_cumulative([each for each, _ in holds], [amount for _, amount in holds], capacity)
    return violations


def _holds(variables: Variables, flows: list[Flow], begin: int, end: int) -> Iterator[tuple[IntervalVar, int]]:
    cp = variables.cp
    for task, consumed, produced in flows:
        if consumed:
            yield cp.new_optional_interval_var(task.start, end - task.start, end, task.done, ""), consumed
        if produced:
            yield cp.new_optional_interval_var(begin, task.end - begin, task.end, task.done, ""), produced
        if produced and task.is_optional:
            yield cp.new_optional_fixed_size_interval_var(begin, end - begin, task.left_out, ""), produced


def _price(variables: Variables, scope: Scope, material: int, short: Expression) -> Expression:
    """About as the plant's timing does: a typical operation, and another for each usual amount."""
    typical, usual = scope.facts.plant.typical, int(scope.facts.plant.materials[material].usual)
    parts, amount = min(typical, usual, 100), variables.hinted(short)
    step = max(1, usual // parts)
    steps = variables.integer(0, -(-variables.highest(short) // step), -(-amount // step))
    broken = variables.literal(amount > 0)
    variables.cp.add(short <= step * steps)
    variables.add_if(variables.opposite(broken), short == 0)
    return typical * broken + (typical // parts) * steps

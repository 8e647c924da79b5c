"""Of the plans that differ only by trading alike machines or lots, the model keeps one: that of its hint."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from itertools import pairwise

from ortools.sat.python.cp_model import CpModel, IntVar

from cpsched.models.interval.formulation.facts import Facts, Way
from cpsched.models.interval.formulation.machines import MachineModel
from cpsched.models.interval.formulation.scope import Scope
from cpsched.models.interval.formulation.tasks import Task
from cpsched_heuristics.core.plant.tables import COMPLETION, NONE


def order_machines(cp: CpModel, scope: Scope, machines: Iterable[MachineModel], check_time: Callable[[], None]) -> None:
    """They come in the order of their first-listed operations."""
    classes, hinted_on = defaultdict(list), scope.placed.machine[list(scope.ways)].tolist()
    for machine in sorted(machines, key=lambda each: [*hinted_on, each.number].index(each.number)):
        classes[_machine_likeness(scope, machine)].append(machine)
    for earlier, later in (pair for alike in classes.values() for pair in pairwise(alike)):
        check_time()
        listed_before: list[IntVar] = []
        for task in later.tasks.values():
            cp.add_bool_or([~task.on[later.number], *listed_before])
            listed_before.append(task.on[earlier.number])


def order_lots(cp: CpModel, scope: Scope, tasks: Mapping[int, Task]) -> None:
    """They come in the order of their first starts, which trading machines leaves as it is."""
    facts = scope.facts
    for completion in tasks.values():
        if completion.picks and facts.machines[completion.picks[0].way.machine].kind == COMPLETION:
            classes = defaultdict(list)
            for last, *_ in facts.links(completion.number):
                first = facts.jobs[facts.operations[last].job].first
                classes[tuple(_lot_likeness(scope, range(first, last + 1)))].append(first)
            for alike in classes.values():
                for one, other in pairwise(sorted(alike, key=scope.placed.start.__getitem__)):
                    cp.add(tasks[one].start <= tasks[other].start).only_enforce_if(completion.done)


def _way_likeness(facts: Facts, way: Way) -> Hashable:
    prices = ((facts.plant.option_costs, way.option), (facts.plant.machine_costs, way.machine))
    return (way[2:-2], *facts.demands(way), *(costs[:, row].tobytes() for costs, row in prices if len(costs)))


def _machine_likeness(scope: Scope, machine: MachineModel) -> Hashable:
    facts, number = scope.facts, machine.number
    if (
        number in scope.chains
        or number in facts.mounted_on
        or any(facts.operations[each].former_machine == number for each in machine.tasks)
    ):
        return number
    own = facts.machines[number]
    ways = (
        (each, _way_likeness(facts, way)) for each in machine.tasks for way in scope.ways[each] if way.machine == number
    )
    return (machine.entry, own.capacity, own.blocks, *ways)


def _lot_likeness(scope: Scope, operations: range) -> Iterator[Hashable]:
    facts = scope.facts
    for operation in operations:
        own = facts.operations[operation]
        yield operation if own.kept or own.former_machine != NONE else None
        yield own.not_before, own.setup_not_before, own.fixed_start, own.bulk, *facts.flows(operation)
        for way in scope.ways[operation]:
            machine = facts.machines[way.machine]
            yield machine if machine.kind else way.machine, _way_likeness(facts, way)

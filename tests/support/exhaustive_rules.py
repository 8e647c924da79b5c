"""The best goals of a tiny document with any rules, by trying every schedule. It shares no code with the product.

Times must be whole numbers, also those of a lot and of a transfer. Here are the decisions: which jobs are done, the way
of each operation, each machine's loads and their order, each tool's order, and the overtime.
"""

import math
from collections import Counter
from fractions import Fraction
from itertools import combinations, permutations, product
from typing import NamedTuple

from tests.support.exhaustive_plant import TinyPlant, exact
from tests.support.exhaustive_timing import Run, Schedule


class Replan(NamedTuple):
    now: int = 0
    kept: tuple = ()  # of (job, step, machine, setup start, start), each machine's in order
    former: tuple = ()  # of (job, step, machine, the job before or None)
    change_cost: int = 0


def best_goals(document, replan=None):
    """The value of each goal, or None if no schedule keeps the rules. A replan adds the number of changes."""
    best = best_schedule(document, replan)
    return best and best.goals


def best_schedule(document, replan=None):
    """Its `goals`, `schedule` and `times`; or None."""
    best = None
    for schedule in schedules(TinyPlant(document, replan)):
        if schedule.allowed():
            best = schedule.best_timing(schedule.limits(), best)
    return best


def schedules(plant):
    """Every way to decide all but the times. Ask each whether it is `allowed`."""
    for numbers in _work_done(plant):
        for chosen in product(*(plant.operations[number].ways for number in numbers)):
            ways, queues = dict(zip(numbers, chosen, strict=True)), {}
            for number, way in ways.items():
                queues.setdefault(way.machine, []).append(number)
            offers = [offer for machine in queues for offer in plant.offers(machine)]
            for lists in product(*([*_orders(plant, ways, *each)] for each in queues.items())):
                orders = dict(zip(queues, lists, strict=True))
                for tools, bought in product(_tool_orders(plant, orders), _subsets(offers)):
                    yield Schedule(plant, ways, orders, tools, bought)


def search_size(document):
    """About how many schedules there are to try, without trying them."""
    plant, size = TinyPlant(document), 0
    choices = [Counter(way.machine for way in each.ways) or {None: 1} for each in plant.operations]
    if (ways := math.prod(map(len, choices))) > 1000:
        return math.inf
    for machines in product(*choices):
        ways = math.prod(each[machine] for each, machine in zip(choices, machines, strict=True))
        for name, count in Counter(filter(None, machines)).items():
            machine = plant.machines[name]
            orders = 1 if machine.get("unlimited") else math.factorial(count)
            ways *= orders * (1.5 ** (count - 1) if "capacity" in machine else 1) * 2 ** len(plant.offers(name))
        size += ways
    for name in (name for name, each in plant.resources.items() if "mount" in each):
        size *= math.factorial(sum(any(name in dict(way.held) for way in each.ways) for each in plant.operations))
    return size


def _subsets(items):
    return [subset for count in range(len(items) + 1) for subset in combinations(items, count)]


def _work_done(plant):
    jobs = plant.document["jobs"]
    for left_out in _subsets([job["id"] for job in jobs if "rejection" in job]):
        links = (link for job in jobs if job["id"] not in left_out for link in job.get("after", ()))
        if not any((link if isinstance(link, str) else link["job"]) in left_out for link in links):
            yield [number for number, each in enumerate(plant.operations) if each.job["id"] not in left_out]


def _orders(plant, ways, machine, numbers):
    """Each as a list of runs."""
    if plant.machines[machine].get("unlimited") or not numbers:
        yield [_run(ways, (number,)) for number in numbers]
        return
    # A step cannot come before an earlier one of its lot, which has a lower number.
    lots = {number: (plant.operations[number].job["id"], plant.operations[number].lot) for number in numbers}
    ready = [each for each in numbers if not any(lots[other] == lots[each] for other in numbers if other < each)]
    if "capacity" in plant.machines[machine]:
        firsts = [load for load in _subsets(ready)[1:] if _is_a_load(plant, ways, machine, load)]
    else:
        firsts = [(number,) for number in ready]
    for first in firsts:
        for rest in _orders(plant, ways, machine, [number for number in numbers if number not in first]):
            yield [_run(ways, first), *rest]


def _is_a_load(plant, ways, machine, members):
    owners, length = [plant.operations[each].own for each in members], max(ways[each].length for each in members)
    size = sum(Fraction(exact(own.get("size", 1)), own.get("lots", 1)) for own in owners)
    return (
        len({(own.get("family"), plant.keys(machine, each)) for own, each in zip(owners, members, strict=True)}) == 1
        and size <= exact(plant.machines[machine]["capacity"])
        and all(length <= own.get("max_processing", length) for own in owners)
    )


def _run(ways, members):
    own = [ways[each] for each in members]
    most = dict(sorted(pair for way in own for pair in way.held))
    length, pauses = max(way.length for way in own), all(way.pauses for way in own)
    return Run(members, own[0].machine, length, tuple(most.items()), pauses)


def _tool_orders(plant, orders):
    names = [name for name, each in plant.resources.items() if "mount" in each]
    users = (
        [run for runs in orders.values() for run in runs if run.length and name in dict(run.held)] for name in names
    )
    return [dict(zip(names, each, strict=True)) for each in product(*map(permutations, users))]

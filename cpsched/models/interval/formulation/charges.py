"""The terms of a goal that follow from choices: prices, a replan's changes, and parts of lots."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
from ortools.sat.python.cp_model import IntVar, LinearExpr

from cpsched.models.interval.formulation.activities import Activity
from cpsched.models.interval.formulation.facts import Way
from cpsched.models.interval.formulation.machines import MachineModel
from cpsched.models.interval.formulation.model import IntervalModel
from cpsched.models.interval.formulation.tasks import Choice, Task
from cpsched.models.interval.formulation.variables import Expression
from cpsched_heuristics.core.costs import MOST_COST
from cpsched_heuristics.core.plant.setups import setups_between
from cpsched_heuristics.core.plant.tables import ALWAYS_OPEN, NONE
from cpsched_heuristics.core.records import Ints


def charges(model: IntervalModel, goal: int) -> Iterator[Expression]:
    """For options, machines' time, changeovers and overtime."""
    plant, scope = model.scope.facts.plant, model.scope
    groups: list[tuple[Sequence[IntVar], Ints]] = []  # at most one literal of each is true
    for task in model.tasks.values() if len(plant.option_costs) else ():
        options = {way.option: literal for way, literal in task.picks}
        options |= {scope.optional[task.number]: task.left_out} if task.number in scope.optional else {}
        groups.append(([*options.values()], plant.option_costs[goal, [*options]]))
    for task in model.possible if len(plant.machine_costs) else ():
        running = [plant.machine_costs[goal, way.machine] * way.time for way, _ in task.runs]
        groups.append(([run.literal for run in task.runs], np.array(running, np.int64)))
    for machine in model.machines if len(plant.setup_costs) else ():
        row = {each: way.row for each, way in machine.ways.items()} | {NONE: machine.entry.row}
        for number, task in machine.tasks.items():
            arcs = [arc for arc in task.arcs if arc.machine == machine.number]
            befores = np.array([row[arc.before] for arc in arcs], np.int64)
            groups.append(
                (
                    [arc.literal for arc in arcs],
                    setups_between(plant, befores, np.array(machine.ways[number].column), goal),
                )
            )
    for offer, literal in model.activities.bought.items() if len(plant.offer_costs) else ():
        groups.append(([literal], plant.offer_costs[goal, [offer]]))
    could_overflow = sum(float(costs.sum(dtype=float)) for _, costs in groups) > MOST_COST
    for literals, costs in groups:
        if costs.any():
            total = LinearExpr.weighted_sum(literals, costs.tolist())
            yield model.variables.at_least([total], 0, int(costs.max())) if could_overflow else total


def changes(model: IntervalModel) -> Expression:
    """The operations of the plan before that are done, less those on the same machine after the same job.

    No arc says what comes before an operation on a machine that takes many, so there only the machine counts.
    """
    operations = model.scope.facts.operations
    as_before = defaultdict(list)  # a job that returns to a machine has several arcs into one operation
    for machine in model.machines:
        for task, arc in machine.arcs:
            own = operations[task.number]
            if (own.former_machine, own.former_before) == (machine.number, machine.job_of(arc.before)):
                as_before[task.number].append(arc.literal)
    for task in model.possible:
        if (was := operations[task.number].former_machine) in task.on and model.scope.facts.machines[was].takes_many:
            as_before[task.number] = [task.on[was]]
    former = LinearExpr.sum([task.done for task in model.possible if operations[task.number].former_machine != NONE])
    return former - LinearExpr.sum([*map(model.variables.any_of, as_before.values())])


def parts(model: IntervalModel) -> Expression:
    """The lots that are done, less those that run on from another of their step."""
    lots_of, terms = model.scope.facts.plant.setup_keys.lots_of, list[Expression]()
    for machine in model.machines:
        steps = defaultdict(list)
        for number, way in machine.ways.items() if len(lots_of) else ():
            if lots_of[way.column] != NONE:
                steps[lots_of[way.column]].append(machine.tasks[number])
                terms.append(machine.tasks[number].on[machine.number])
        for lots in steps.values():
            running_on = {(one, other): _runs_on(model, machine, one, other) for one, other in permutations(lots, 2)}
            for lot in lots:
                for side in (0, 1):
                    own = [each for pair, literals in running_on.items() if pair[side] is lot for each in literals]
                    model.cp.add_at_most_one([*own, ~lot.on[machine.number]])
            literals = [each for own in running_on.values() for each in own]
            used = model.variables.some_of([lot.on[machine.number] for lot in lots])
            model.cp.add(LinearExpr.sum(literals) + used <= LinearExpr.sum([lot.on[machine.number] for lot in lots]))
            terms.append(-LinearExpr.sum(literals))
    return LinearExpr.sum(terms)


def _by_way(model: IntervalModel, runs: list[Choice]) -> dict[Way, IntVar]:
    """With only what tells whether one lot can run on from another. In a replan, one that has begun differs in more."""
    found = defaultdict(list)
    for way, literal in runs:
        found[way._replace(option=NONE, row=0, column=0, release=0, min_wait=0, max_wait=0)].append(literal)
    return {way: model.variables.any_of(literals) for way, literals in found.items()}


def _runs_on(model: IntervalModel, machine: MachineModel, one: Task, other: Task) -> list[IntVar]:
    """A literal for each way that both have. Work that may pause and takes no resource runs on across closed time."""
    variables, scope, literals = model.variables, model.scope, list[IntVar]()
    if {one.number, other.number} <= scope.chained and scope.placed.place[one.number] > scope.placed.place[
        other.number
    ]:
        return literals
    before, after = (_by_way(model, machine.runs[task.number]) for task in (one, other))
    for way, literal in after.items():
        if way not in before:
            continue
        calendar = way.calendar if way.time and way.pauses and way.first_demand == way.end_demand else ALWAYS_OPEN
        resumed = scope.placed.hours(calendar).end_of(variables.hinted(one.end), 0)
        hint = scope.placed.before[other.number] == one.number and resumed == variables.hinted(other.start)
        literals.append(
            runs_on := variables.literal(hint and variables.holds(literal) and variables.holds(before[way]))
        )
        model.cp.add_bool_and([literal, before[way]]).only_enforce_if(runs_on)
        last_tick, two_ticks = one.end - 1, {Activity(calendar, 2): [runs_on]}
        span = (
            2
            if calendar == ALWAYS_OPEN
            else model.activities.elapsed(last_tick, two_ticks, one.earliest, other.latest, True).span
        )
        variables.add_if(runs_on, other.start == last_tick + span - 1)
        if machine.arcs:
            machine.add_neighbours(runs_on, one, other)
    return literals

"""Makes a move final: the true score follows it, and so does the best plan."""

from cpsched_heuristics.core.plant.placement import is_left_out
from cpsched_heuristics.core.plant.tables import NONE, Plant
from cpsched_heuristics.core.plant.timing import charge, job_cost
from cpsched_heuristics.core.records import Row
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.general.state import State


@subroutine
def commit(plant: Plant, search: State) -> None:
    status, lowered = search.status[0], False
    for index in range(status.journaled):
        number, old = search.journaled[index], search.journal[index]
        slot = search.working.slots[number]
        slot.journaled, slot.repairs, slot.key = False, 0, slot.next_key
        status.time_total += slot.time_cost - old.time_cost
        if slot.job == NONE:
            continue
        tally(plant, search, number, old, -1)
        tally(plant, search, number, slot, 1)
        if (slot.end < old.end or is_left_out(plant, slot.machine)) and number == plant.jobs[slot.job].last:
            lowered |= old.end == status.makespan or old.end - plant.jobs[slot.job].due == status.max_tardiness
    status.journaled = 0
    if lowered and (search.prices[0].excess or search.prices[0].lateness):
        status.makespan = status.max_tardiness = 0
        for job in range(len(plant.jobs)):
            _note_completion(plant, search, job, search.working.slots[plant.jobs[job].last])
    settle_score(plant, search)


@inlined
def tally(plant: Plant, search: State, operation: int, slot: Row, sign: int) -> None:
    """Count a state of an operation in, or out."""
    status = search.status[0]
    if slot.removed:
        return
    search.sums[0] += sign * slot.violation
    status.setups, status.changes = status.setups + sign * slot.setup, status.changes + sign * slot.changed
    if plant.extended and status.charged:
        status.parts, time = status.parts + sign * slot.part, plant.options[slot.option].time
        for goal in range(len(plant.goals)):
            search.sums[1 + goal] += sign * charge(plant, goal, slot.option, slot.row_before, time, False)
    if operation == plant.jobs[slot.job].last:
        for goal in range(len(plant.goals)):
            search.sums[1 + goal] += sign * job_cost(plant, goal, slot)
        if sign > 0:
            _note_completion(plant, search, slot.job, slot)
    if sign > 0 and not slot.unsaved:
        search.unsaved[status.unsaved], slot.unsaved, status.unsaved = operation, True, status.unsaved + 1


@inlined
def _note_completion(plant: Plant, search: State, job: int, slot: Row) -> None:
    status = search.status[0]
    if not (slot.removed or is_left_out(plant, slot.machine)):
        status.makespan = max(status.makespan, slot.end)
        status.max_tardiness = max(status.max_tardiness, slot.end - plant.jobs[job].due)


@subroutine
def settle_score(plant: Plant, search: State) -> None:
    status, score, best = search.status[0], search.score, search.best_score
    score[0], comparison = search.sums[0], search.sums[0] - best[0]
    for goal in range(len(plant.goals)):
        weights = plant.goals[goal]
        score[1 + goal] = search.sums[1 + goal] + weights.setup * status.setups + weights.change * status.changes
        score[1 + goal] += weights.makespan * status.makespan + weights.max_tardiness * status.max_tardiness
        score[1 + goal] += weights.part * status.parts
        comparison = comparison if comparison else score[1 + goal] - best[1 + goal]
    if comparison >= 0 or status.frozen:
        return
    for level in range(len(score)):
        best[level] = score[level]
    for index in range(status.unsaved):
        slot, saved = search.working.slots[search.unsaved[index]], search.best[search.unsaved[index]]
        saved.option, saved.setup_start, saved.start, saved.key = slot.option, slot.setup_start, slot.start, slot.key
        slot.unsaved = False
    status.unsaved, status.best_makespan, status.best_max_tardiness = 0, status.makespan, status.max_tardiness

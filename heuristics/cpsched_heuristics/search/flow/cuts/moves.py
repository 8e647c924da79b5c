"""Random changes to a plan. Each is made in a copy, between two cuts."""

from cpsched_heuristics.core.randomness import Stream, random_below, random_fraction
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.core.shop.tables import CANNOT_RUN, Shop, machine_count, stage_count
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.jit.integers import unsigned
from cpsched_heuristics.search.flow.cuts.plans import ANY_MACHINE, Plan, Timed
from cpsched_heuristics.search.flow.queues import NO_MACHINE

_ROTATE, _SWAP, _SHIFT, _OVERTAKE, _REASSIGN = 1, 3, 5, 8, 12  # each takes the draws below it that are left
_LONGEST_STRETCH = 16
_NEAR = 3.0  # places for each machine of a stage


@inlined
def change(shop: Shop, stream: Stream, family: Ints, plan: Plan, timed: Timed, trial: Plan) -> tuple[int, int]:
    """Returns the cuts around the change."""
    (rows, jobs), flexible = plan.queue.shape, machine_count(shop) > stage_count(shop)
    one, kind = random_below(stream, jobs), random_below(stream, _REASSIGN if flexible else _OVERTAKE)
    kind = _SWAP if rows == 1 and _SHIFT <= kind < _OVERTAKE else kind
    near = kind > _SHIFT
    distance = int(
        (_NEAR * machine_count(shop) / stage_count(shop) if near else float(jobs)) ** random_fraction(stream)
    )
    step = 2 * random_below(stream, 2) - 1
    step = step if 0 <= one + step * distance < jobs else -step
    another, job = min(jobs - 1, max(0, one + step * distance)), plan.queue[0, one]
    if not near and len(family) and random_below(stream, 2):
        kin = another
        while 0 <= kin < jobs and family[plan.queue[0, kin]] != family[job]:
            kin += step
        another = kin if 0 <= kin < jobs else another
    first, end, other = timed.cut[0, min(one, another)], timed.cut[1, max(one, another) + 1], plan.queue[0, another]
    if kind < _ROTATE:
        length = 1 + random_below(stream, min(end - first, _LONGEST_STRETCH))
        _rotate(plan, trial, first, timed.cut[1, first + length] if step > 0 else timed.cut[0, end - length], end)
    elif kind < _SWAP:
        for row in range(rows):
            trial.queue[row, timed.place[row, job]], trial.queue[row, timed.place[row, other]] = other, job
    elif kind < _OVERTAKE:
        _shift(
            plan,
            timed,
            trial,
            job,
            other,
            random_below(stream, 2),
            rows if kind < _SHIFT else random_below(stream, rows),
        )
    if kind >= _OVERTAKE:
        stage = random_below(stream, stage_count(shop))
        machine = shop.stage_starts[stage]
        machine += random_below(stream, shop.stage_starts[stage + 1] - machine)
        if kind == _OVERTAKE:
            end = end if random_below(stream, 4) else jobs
            _exchange_machines(shop, plan, trial, stage, plan.machine[stage, job], machine, first, end)
        elif kind == _OVERTAKE + 1:
            _put(shop, trial, stage, job, machine)
        else:
            _reassign(shop, plan, trial, stage, job, other, kind < _REASSIGN)
    elif flexible and _ROTATE <= kind < _SHIFT:
        way = random_below(stream, 4)
        for stage in range(stage_count(shop) if way else 0):
            if way == 1 and kind >= _SWAP:
                trial.machine[stage, job] = ANY_MACHINE
            else:
                _reassign(shop, plan, trial, stage, job, other, kind < _SWAP)
    return first, end


@inlined
def _rotate(plan: Plan, trial: Plan, first: int, middle: int, end: int) -> None:
    for row in range(len(plan.queue)):
        for place in range(first, end):
            source = place + middle - first
            trial.queue[row, unsigned(place)] = plan.queue[
                row, unsigned(source if source < end else source - end + first)
            ]


@inlined
def _shift(plan: Plan, timed: Timed, trial: Plan, job: int, other: int, behind: int, turn: int) -> None:
    """Put `job` just before `other`, or just behind it. From the row `turn` on, it is the other way round."""
    for row in range(len(plan.queue)):
        place, target = timed.place[row, job], timed.place[row, other]
        target = target if place == target else target + (behind ^ (row >= turn)) - (place < target)
        step = 1 if target > place else -1
        while place != target:
            trial.queue[row, unsigned(place)] = plan.queue[row, unsigned(place + step)]
            place += step
        trial.queue[row, target] = job


@subroutine
def _put(shop: Shop, trial: Plan, stage: int, job: int, machine: int) -> None:
    if machine != NO_MACHINE and shop.processing[job, machine] != CANNOT_RUN:
        trial.machine[stage, job] = machine


@inlined
def _reassign(shop: Shop, plan: Plan, trial: Plan, stage: int, job: int, other: int, mutual: bool) -> None:
    _put(shop, trial, stage, job, plan.machine[stage, other])
    if mutual:
        _put(shop, trial, stage, other, plan.machine[stage, job])


@inlined
def _exchange_machines(
    shop: Shop, plan: Plan, trial: Plan, stage: int, one: int, another: int, first: int, end: int
) -> None:
    """Two machines trade their work between two cuts."""
    for place in range(first, end):
        moved = plan.queue[0, place]
        if plan.machine[stage, moved] == one or plan.machine[stage, moved] == another:
            _put(shop, trial, stage, moved, one + another - plan.machine[stage, moved])

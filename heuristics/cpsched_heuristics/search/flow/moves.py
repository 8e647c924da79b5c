"""Random changes to a plan. None can make it invalid: timing repairs the choice of machines."""

from cpsched_heuristics.core.randomness import Stream, random_below, random_fraction
from cpsched_heuristics.core.records import Ints
from cpsched_heuristics.jit.decorators import inlined, subroutine
from cpsched_heuristics.search.flow.queues import NO_MACHINE, Queues, sort_queue

_LONGEST_BLOCK = 24


@subroutine
def nearby_place(stream: Stream, place: int, count: int) -> int:
    """Another of `count` places, if there is one. Every scale of distance is as likely as any other."""
    distance = int(float(count) ** random_fraction(stream))
    if random_below(stream, 2):
        distance = -distance
    if 0 <= place + distance < count:
        return place + distance
    return place - distance if 0 <= place - distance < count else random_below(stream, count)


@subroutine
def shift(queue: Ints, place: int, target: int) -> None:
    """Move the job at `place` to `target`; those between close the gap."""
    job, step = queue[place], 1 if target > place else -1
    while place != target:
        queue[place] = queue[place + step]
        place += step
    queue[target] = job


@subroutine
def place_of(queue: Ints, job: int) -> int:
    place = 0
    while queue[place] != job:
        place += 1
    return place


@inlined
def change_job_order(stream: Stream, order: Ints, family: Ints) -> None:
    """Swap two jobs, or move a job or a block of them, often to another job of its family."""
    count = len(order)
    place = random_below(stream, count)
    target = nearby_place(stream, place, count)
    kind = random_below(stream, 8)
    if kind < 2:
        order[place], order[target] = order[target], order[place]
        return
    step = 1 if target > place else -1
    if kind % 2:
        kin = target
        while 0 <= kin < count and family[order[kin]] != family[order[place]]:
            kin += step
        if 0 <= kin < count:
            target = kin - step
    length = 1 if kind < 6 else 1 + int(min(count / 2, _LONGEST_BLOCK) ** random_fraction(stream))
    for _ in range(length):
        shift(order, place, target)


@inlined
def stages_to_change(stream: Stream, stages: int) -> tuple[int, int]:
    """The first and last: often one stage, often all, else any stretch."""
    one, another, kind = random_below(stream, stages), random_below(stream, stages), random_below(stream, 3)
    if kind == 0:
        return 0, stages - 1
    return (one, one) if kind == 1 else (min(one, another), max(one, another))


@inlined
def change_stages(stream: Stream, plan: Queues, stage_starts: Ints, first: int, last: int) -> None:
    """Make one kind of change to the same jobs at each stage from `first` to `last`."""
    count, kind, behind = plan.queue.shape[1], random_below(stream, 10), random_below(stream, 2)
    job = other = 0
    for stage in range(first, last + 1):
        queue, machine = plan.queue[stage], plan.machine[stage]
        sort_queue(queue, plan.arrival[stage + 1])  # so that neighbours in the queue are neighbours in time
        if stage == first:
            place = random_below(stream, count)
            job, other = queue[place], queue[nearby_place(stream, place, count)]
        place, target = place_of(queue, job), place_of(queue, other)
        any_machine = stage_starts[stage] + random_below(stream, stage_starts[stage + 1] - stage_starts[stage])
        if kind < 3:
            queue[place], queue[target] = other, job
            machine[job], machine[other] = machine[other], machine[job]
        elif kind < 7:
            shift(queue, place, min(count - 1, max(0, target + behind - (place < target))))
            machine[job] = machine[other] if kind < 5 else NO_MACHINE if kind == 5 else any_machine
        elif kind == 7:
            _move_batch(queue, machine, place, target, 2 + random_below(stream, 4))
        else:
            end = count if kind == 8 else max(place, target) + 1
            _exchange_machines(queue[min(place, target) : end], machine, machine[job], any_machine)


@inlined
def _move_batch(queue: Ints, machine: Ints, place: int, target: int, length: int) -> None:
    """Move up to `length` jobs that follow each other on a machine to the place and machine of the job at `target`."""
    source, destination = machine[queue[place]], machine[queue[target]]
    step = 1 if target > place else -1
    while length and place != target:
        if machine[queue[place]] == source:
            machine[queue[place]] = destination
            shift(queue, place, target)
            length -= 1
        else:
            place += step


@inlined
def _exchange_machines(jobs: Ints, machine: Ints, one: int, another: int) -> None:
    for place in range(len(jobs)):
        job = jobs[place]
        if machine[job] == one:
            machine[job] = another
        elif machine[job] == another:
            machine[job] = one

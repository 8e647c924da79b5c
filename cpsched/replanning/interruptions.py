"""Work under way that a new closure interrupts, and whose rest may go to another machine."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, islice

from cpsched.data.decimals import Exact, simplest
from cpsched.data.problem import Machine
from cpsched.data.replanning import LotName
from cpsched.data.routes import MOST_WAYS, Routes, Task
from cpsched.data.rule_consistency import obstacle_on
from cpsched.replanning.kept import Kept
from cpsched.replanning.previous import NOISE, Item, Previous


def interrupted(previous: Previous, kept: Sequence[Kept]) -> dict[LotName, Exact]:
    """Each with the share of its processing that is left. Those that stand still for longest come first."""
    now, routes = previous.now, previous.routes
    furthest = {name[::2]: name[1] for name in sorted(previous.items) if previous.items[name].is_reported}
    found: list[tuple[Exact, LotName, Exact]] = []
    for item, draft, _, end, _ in {each.draft.machine: each for each in reversed(kept) if each.end > now}.values():
        machine, task, planned_end = previous.machine(item), item.task, item.planned[1]
        assert task is not None
        if not item.has_begun or item.name[:2] in previous.pins or furthest.get(item.name[::2], 0) > draft.step:
            continue
        if not _may_be_cut(previous, item):
            continue
        if planned_end is not None and end <= planned_end * (1 + NOISE):
            continue
        # An overrun that runs into the night is no interruption.
        if not previous.is_down(machine, now, end) and (planned_end is None or item.is_reported):
            continue
        own, left = (_open(routes, task, machine, begin, end) for begin in (now, max(now, draft.start)))
        ways = _ways_elsewhere(routes, task, machine)
        if left and task.time_on(machine) and any(_open(routes, *each, now, end) > own for each in ways):
            found.append((end - now - own, item.name, Fraction(left) / task.time_on(machine)))
    return {name: share for _, name, share in sorted(found, reverse=True)}


def _may_be_cut(previous: Previous, item: Item) -> bool:
    """A plan lists only the rest, so the part that is done must not matter to any other rule."""
    task, machine, (job, step, lot) = item.task, previous.machine(item), item.name
    assert task is not None
    before, after = previous.items.get((job, step - 1, lot)), previous.step_after(item)
    if (
        machine.takes_many
        or machine.blocks_until
        or task.material(False)[0]
        or (after and previous.overlaps(item, after))
    ):
        return False
    return not (before and (previous.machine(before).blocks_until or previous.overlaps(before, item)))


def _ways_elsewhere(routes: Routes, task: Task, own: Machine) -> Iterator[tuple[Task, Machine]]:
    task = task._replace(mode=0, picks=())
    for machine in (each for each in routes.machines_for(task) if each is not own and not each.takes_many):
        ways = islice(routes.ways(task, machine), MOST_WAYS)
        yield from ((way, machine) for way in ways if not obstacle_on(routes, way, machine))


def _open(routes: Routes, task: Task, machine: Machine, begin: Exact, end: Exact) -> Exact:
    hours = routes.open_time("processing", task, machine)
    return max(0, hours.between(max(begin, simplest(machine.available)), min(end, hours.closes_at)))


def choices(shares: dict[LotName, Exact]) -> Iterator[dict[LotName, Exact]]:
    """Every choice of some that leave. The likely ones, which take the first few, come first."""
    names = [*shares]
    for count in range(1, len(names) + 1):
        yield {name: shares[name] for name in names[:count]}
    for count in range(1, len(names)):
        for chosen in combinations(names, count):
            if [*chosen] != names[:count]:
                yield {name: shares[name] for name in chosen}
